// Helpers for testing the pages in a real Chromium.
import axe from 'axe-core';
import { expect } from 'chai';
import { chromium } from 'playwright-core';
import { findProgram } from '../../scripts/programs.js';
import { PASSWORD } from './http.js';
import { needs } from './machine.js';

const PHONE = { width: 375, height: 740 };
export const MARKUP = '<img src=x onerror=alert(1)><b>bold</b>';

export function launchChromium() {
  const onlyLoopback = '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1';
  return chromium.launch({ executablePath: findProgram('chromium'), args: ['--disable-gpu', onlyLoopback] });
}

/**
 * Call this in a `describe`, before any hook that stops the nodes after each test. `open` returns a browser context
 * with its own cookies. A test fails if a page logs an error or opens an alert.
 */
export function withChromium() {
  let browser, contexts, errors, allowed;
  needs('chromium');
  before(async () => (browser = await launchChromium()));
  after(() => browser?.close());
  beforeEach(() => ([contexts, errors, allowed] = [[], [], []]));
  afterEach(async function () {
    const unexpected = errors.filter((text) => !allowed.some((pattern) => pattern.test(text)));
    await Promise.all(contexts.map((context) => context.close()));
    if (this.currentTest.state === 'passed') expect(unexpected, 'errors in the console').to.eql([]);
  });

  return {
    async open(options) {
      const context = await browser.newContext(options);
      contexts.push(context);
      context.setDefaultTimeout(20_000);
      context.on('console', (message) => message.type() === 'error' && errors.push(message.text()));
      context.on('weberror', (error) => errors.push(String(error.error())));
      context.on('dialog', (dialog) => errors.push(`A dialog: ${dialog.message()}`));
      return context;
    },
    /** Allows an error status. Chromium logs every failed response as an error, even one that the page expects. */
    allowStatus: (status) => allowed.push(new RegExp(`^Failed to load resource: .* status of ${status}`)),
    allow: (pattern) => allowed.push(pattern),
  };
}

export async function tabAt(context, url) {
  const page = await context.newPage();
  await page.goto(url);
  return page;
}

export async function signIn(page, userId, password = PASSWORD) {
  await page.getByLabel('User ID', { exact: true }).fill(userId);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
}

/** Waits until the text is visible in `scope`, which is a page or a part of one. */
export const sees = (scope, text) => scope.getByText(text).first().waitFor();
export const press = (scope, name) => scope.getByRole('button', { name, exact: true }).click();
export const card = (page, name) => page.getByRole('region', { name });

/**
 * Asserts that axe-core finds no violation and that the page does not overflow horizontally. It checks the dark theme
 * at the size of a phone, and the light theme at the size of a desktop.
 */
export async function expectAccessible(page) {
  await page.evaluate(axe.source);
  for (const [colorScheme, viewport] of [
    ['dark', PHONE],
    ['light', { width: 1280, height: 800 }],
  ]) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(viewport);
    const { violations } = await page.evaluate('axe.run({ preload: false })');
    expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).to.eql([]);
    await page.waitForFunction(() => globalThis.document.documentElement.scrollWidth <= globalThis.innerWidth);
  }
}

/** Makes the account page and the console of a browser context act as if the server had an OpenID provider. */
export function pretendProvider(context) {
  // The document becomes interactive just before its module scripts run.
  return context.addInitScript(`document.addEventListener('readystatechange', () => {
    const { dataset } = document.body;
    if (dataset.config) dataset.config = JSON.stringify({ ...JSON.parse(dataset.config), hasProvider: true });
  })`);
}
