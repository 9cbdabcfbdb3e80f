// Runs the backend's contract suite. After `npm run build`: npx tsx examples/map-backend.check.ts
import { it } from 'node:test';
import { storageBackendContract } from 'sessiond/testing';
import { MapBackend } from './map-backend.js';

storageBackendContract(it, () => ({ backend: new MapBackend() }));
