import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

export default defineConfig(
  { ignores: ['dist', 'coverage', '**/node_modules'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ['src/**/*.{ts,tsx}'],
    extends: [ts.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // `return finish()` is how a guard clause ends a function that returns nothing.
      '@typescript-eslint/no-confusing-void-expression': 'off',
    },
  },
  {
    // @stomp/stompjs declares its plain options as classes.
    files: ['src/adapters/web/browser/account/chat-socket.ts'],
    rules: { '@typescript-eslint/no-unsafe-class-instance-assignment': 'off' },
  },
  {
    files: ['examples/chat/page.js'],
    languageOptions: { globals: { ...globals.browser, StompJs: 'readonly' } },
  },
  {
    files: ['test/**/*.ts', 'examples/**/*.ts'],
    extends: [ts.configs.recommended],
    rules: {
      'no-restricted-properties': ['error', { property: 'only', message: 'This would silence every other test.' }],
    },
  },
);
