# Two nodes behind nginx, with Redis and MySQL. The secrets come from .env: see docs/how-to/deploy.md.
name: sessiond

x-node: &node
  build: ../..
  command: [sessiond, serve, --config, /etc/sessiond/settings.yml]
  environment:
    ADMIN_TOKEN: ${ADMIN_TOKEN:?set it in .env}
    REDIS_HOST: redis
    REDIS_PASSWORD: ${REDIS_PASSWORD:?set it in .env}
    # MySQL needs TLS or allowPublicKeyRetrieval to check a password. Outside a private network, use TLS: see
    # docs/reference/connection-urls.md.
    AUDIT_URL: mysql://sessiond:${MYSQL_PASSWORD:?set it in .env}@mysql/audit?allowPublicKeyRetrieval=true
    TRUSTED_PROXIES: 172.29.80.2
  volumes:
    - ../settings/standalone.yml:/etc/sessiond/settings.yml:ro
    - users:/var/lib/sessiond
  depends_on:
    redis: { condition: service_healthy }
    mysql: { condition: service_healthy }
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 15s
  restart: unless-stopped

services:
  node-a:
    <<: *node
    networks: { default: { ipv4_address: 172.29.80.3 } }
  node-b:
    <<: *node
    networks: { default: { ipv4_address: 172.29.80.4 } }

  nginx:
    image: nginx:1.28-alpine
    # Listens on loopback only. Add your certificate to nginx.conf before you expose this port.
    ports: ['127.0.0.1:8080:80']
    volumes: ['./nginx.conf:/etc/nginx/conf.d/default.conf:ro']
    networks: { default: { ipv4_address: 172.29.80.2 } }
    depends_on:
      node-a: { condition: service_healthy }
      node-b: { condition: service_healthy }
    restart: unless-stopped

  redis:
    image: redis:7
    # docs/how-to/redis.md explains these settings.
    command:
      - redis-server
      - --appendonly
      - 'yes'
      - --maxmemory-policy
      - noeviction
      - --hash-max-listpack-value
      - '512'
      - --requirepass
      - ${REDIS_PASSWORD}
    environment: { REDISCLI_AUTH: '${REDIS_PASSWORD}' }
    volumes: ['redis:/data']
    healthcheck: { test: 'redis-cli ping | grep -q PONG', interval: 5s }
    restart: unless-stopped

  mysql:
    image: mysql:8.4
    environment:
      MYSQL_DATABASE: audit
      MYSQL_USER: sessiond
      MYSQL_PASSWORD: ${MYSQL_PASSWORD}
      MYSQL_RANDOM_ROOT_PASSWORD: 'yes'
    volumes: ['mysql:/var/lib/mysql']
    healthcheck: { test: 'mysqladmin ping --host 127.0.0.1', interval: 5s, start_period: 2m }
    restart: unless-stopped

# nginx and the two nodes have fixed addresses, because nginx resolves the nodes' names only once and the nodes trust a
# single proxy address.
networks:
  default:
    ipam:
      config: [{ subnet: 172.29.80.0/24, ip_range: 172.29.80.128/25, gateway: 172.29.80.1 }]

volumes:
  users:
  redis:
  mysql:
