import { USER_AGENT } from './machine.js';

export const VISITOR_ADDRESS = '203.0.113.7';

/** What Chrome sends when it follows a link, apart from its cookies. */
export const FROM_BROWSER = {
  'User-Agent': USER_AGENT,
  Accept:
    'text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8,application/signed-exchange;v=b3;q=0.7',
  'Accept-Encoding': 'gzip, deflate, br, zstd',
  'Accept-Language': 'en-US,en;q=0.9',
  Referer: 'https://app.example.com/orders',
  'Sec-Ch-Ua': '"Chromium";v="130", "Google Chrome";v="130", "Not?A_Brand";v="99"',
  'Sec-Ch-Ua-Mobile': '?0',
  'Sec-Ch-Ua-Platform': '"macOS"',
  'Sec-Fetch-Dest': 'document',
  'Sec-Fetch-Mode': 'navigate',
  'Sec-Fetch-Site': 'same-origin',
  'Sec-Fetch-User': '?1',
  'Upgrade-Insecure-Requests': '1',
};

/** The same request, as deploy/nginx.conf passes it to sessiond. */
export const FROM_PROXY = {
  ...FROM_BROWSER,
  'X-Forwarded-For': VISITOR_ADDRESS,
  'X-Forwarded-Proto': 'https',
  'X-Forwarded-Host': 'app.example.com',
  'X-Forwarded-Method': 'GET',
  'X-Forwarded-Uri': '/orders/1042?tab=items',
};
