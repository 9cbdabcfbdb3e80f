# Traefik's static configuration. If Traefik already runs, it needs only a file provider that reads sessiond.yml.
global:
  checkNewVersion: false
  sendAnonymousUsage: false

entryPoints:
  web:
    # Browsers keep the cookie only over HTTPS or on localhost: use port 443, and add `http.tls` and your certificate.
    address: ':80'

providers:
  file:
    filename: /etc/traefik/sessiond.yml
