import type { ServerMetadata } from 'openid-client';
import { reasonOf } from '../../application/errors.js';
import type { Finding } from '../../application/telemetry/finding.js';
import { discover, type ProviderOptions } from './discovery.js';

/** Reads the discovery document, and compares it with the settings. Only a login can test the client's secret. */
export async function diagnoseOidc(options: ProviderOptions, signsOutAtProvider: boolean): Promise<Finding[]> {
  const check = 'oidc.discovery';
  try {
    const { metadata } = await discover(options);
    const found: Finding = { level: 'ok', check, message: `The provider at ${options.issuer} answers.` };
    return [found, ...warningsFor(metadata, options, signsOutAtProvider)];
  } catch (error) {
    const remedy =
      "Set oidc.issuer to the issuer in the provider's /.well-known/openid-configuration, and check that this machine may connect to it. For a private authority, name its certificate's file in NODE_EXTRA_CA_CERTS.";
    return [{ level: 'problem', check, message: `oidc.issuer cannot be used: ${reasonOf(error)}`, remedy }];
  }
}

function warningsFor(metadata: ServerMetadata, { clientAuth }: ProviderOptions, signsOut: boolean): Finding[] {
  const lacks = (list: readonly string[] | undefined, value: string): boolean => list?.includes(value) === false;
  const warnings = [
    lacks(metadata.token_endpoint_auth_methods_supported, `client_secret_${clientAuth}`) && {
      check: 'oidc.client-auth',
      message: `The provider does not list client_secret_${clientAuth}.`,
      remedy: `Set oidc.client-auth to ${clientAuth === 'post' ? 'basic' : 'post'}.`,
    },
    lacks(metadata.code_challenge_methods_supported, 'S256') && {
      check: 'oidc.pkce',
      message: 'The provider does not list PKCE with S256, which sessiond always uses.',
      remedy: 'Turn on PKCE at the provider.',
    },
    signsOut &&
      metadata.end_session_endpoint === undefined && {
        check: 'oidc.logout',
        message: 'The provider has no end_session_endpoint, so users stay signed in there after they sign out here.',
        remedy: 'Turn on RP-initiated logout at the provider, or set oidc.logout to false.',
      },
  ];
  return warnings.flatMap((warning) => (warning ? { level: 'warning' as const, ...warning } : []));
}
