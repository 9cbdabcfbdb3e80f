import { hash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import type { PageConfig } from './page-config.js';

/** The folder that the build writes the bundles to. The relative path is the same from src/ and from dist/. */
const BUNDLES = new URL('../../../dist/pages/', import.meta.url);

interface Asset {
  readonly bytes: Buffer;
  readonly gzipped: Buffer;
  readonly version: string;
}

/** The two pages and their files. Every URL in them is relative, so a proxy may serve them under any prefix. */
export class Site {
  private assets: Map<string, Asset> | undefined;

  constructor(private readonly config: PageConfig) {}

  html(page: 'account' | 'console'): string {
    const config = escapeHtml(JSON.stringify(this.config));
    return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${page === 'account' ? 'Your account' : 'Console'} · ${escapeHtml(this.config.title)}</title>
<link rel="icon" href="_pages/icon.svg">
<link rel="stylesheet" href="_pages/${page}.css">
<script type="module" src="_pages/${page}.js"></script>
</head>
<body data-config='${config}'><noscript>This page needs JavaScript.</noscript><div id="page"></div></body>
</html>
`;
  }

  /** Only files from the folder's own listing are opened, so `name` is never used as a path. */
  asset(name: string): Asset | undefined {
    this.assets ??= new Map(readdirSync(BUNDLES).map((file) => [file, assetOf(readFileSync(new URL(file, BUNDLES)))]));
    return this.assets.get(name);
  }
}

/** The result is safe as text, and in an attribute in single quotes. */
function escapeHtml(text: string): string {
  return text.replace(/[&'<>]/g, (char) => `&#${char.charCodeAt(0)};`);
}

function assetOf(bytes: Buffer): Asset {
  return { bytes, gzipped: gzipSync(bytes), version: hash('sha256', bytes, 'base64url').slice(0, 22) };
}
