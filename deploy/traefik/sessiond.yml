# Forward auth with Traefik 3.7 or later. sessiond needs this proxy's address in server.trusted-proxies.
# See docs/how-to/forward-auth.md. Traefik runs this file as a Go template, including the actions in comments.

http:
  services:
    sessiond:
      loadBalancer:
        servers: [{ url: 'http://127.0.0.1:8080' }]
    application:
      loadBalancer:
        servers: [{ url: 'http://127.0.0.1:3000' }]

  routers:
    # Every request passes this router, and then the matching one below that has the highest priority.
    # Traefik resolves `.` and `..` segments, but not those next to an encoded slash, a backslash or a semicolon. With
    # one of those, the application could serve a path whose rule was not applied. The same holds for a semicolon
    # before the last segment, and for a leading backslash.
    site:
      rule: >-
        Host(`app.example.com`)
        && !PathRegexp(`(?i)(/|\x5c|%2f|%5c)\.\.?(/|\x5c|%2f|%5c|;|$)`)
        && !PathRegexp(`(?i);.*(/|\x5c|%2f|%5c)|^(/|%2f)*(\x5c|%5c)`)
      middlewares: [remove-identity]

    # A CORS preflight has no cookie, and anyone can forge one. So sessiond answers it, and not the application.
    preflight:
      parentRefs: [site]
      priority: 40
      rule: Method(`OPTIONS`) && HeaderRegexp(`Access-Control-Request-Method`, `.`)
      middlewares: [preflight-path]
      service: sessiond

    # These are the only sessiond routes that visitors can reach. /admin and /metrics stay private.
    sessiond:
      parentRefs: [site]
      priority: 30
      rule: PathRegexp(`^/(sessions|ws/v1/chat)(/|$)`)
      service: sessiond

    # Example: paths that need a role.
    staff:
      parentRefs: [site]
      priority: 20
      rule: PathRegexp(`(?i)^(/|%2f)+staff`)
      middlewares: [no-store, administrator]
      service: application

    # Example: paths that need a sign-in within the last 300 seconds.
    billing:
      parentRefs: [site]
      priority: 20
      rule: PathRegexp(`(?i)^(/|%2f)+billing`)
      middlewares: [no-store, recent-sign-in]
      service: application

    # Example: a public path.
    public:
      parentRefs: [site]
      priority: 20
      rule: Path(`/robots.txt`)
      service: application

    application:
      parentRefs: [site]
      priority: 10
      rule: PathPrefix(`/`)
      middlewares: [no-store, signed-in]
      service: application

  middlewares:
    # Traefik cannot rename a header, so sessiond also sends the identity under the application's own names.
    # {{ $names := "user-id-header=Remote-User&user-name-header=Remote-Name&user-roles-header=Remote-Groups" }}
    # {{ $auth := print "http://127.0.0.1:8080/sessions/auth?redirect=true&sign-in=true&identity-encoding=minimal&" $names }}
    signed-in:
      forwardAuth: &check
        address: '{{ $auth }}'
        authResponseHeaders:
          [X-Session-Id, X-User-Id, X-User-Name, X-User-Roles, Remote-User, Remote-Name, Remote-Groups]
        # Pass a renewed cookie on. Otherwise the cookie of an active user expires. This is session.cookie.name.
        addAuthCookiesToResponse: [SESSION_ID]
        # Otherwise Traefik resolves a relative redirect against sessiond's internal address.
        preserveLocationHeader: true
        trustForwardHeader: false
        maxResponseBodySize: 1048576

    administrator:
      forwardAuth:
        <<: *check
        address: '{{ $auth }}&role=ROLE_ADMIN'

    recent-sign-in:
      forwardAuth:
        <<: *check
        address: '{{ $auth }}&max-age=300'

    # A shared cache must not store a response that carries a token. Traefik cannot tell which responses do.
    no-store:
      headers:
        customResponseHeaders: { Cache-Control: no-store }

    # Removes the identity headers that a visitor sends. List every one that the application reads. The loops write each
    # name with every separator, because CGI, PHP and WSGI read X_User_Id as X-User-Id, and PHP also X.User.Id.
    remove-identity:
      headers:
        customRequestHeaders:
          X-Forwarded-Method: ''
          X-Forwarded-Uri: ''
          # {{ range $a := list "-" "_" "." }}
          'Remote{{ $a }}User': ''
          'Remote{{ $a }}Name': ''
          'Remote{{ $a }}Groups': ''
          'Remote{{ $a }}Email': ''
          # {{ range $b := list "-" "_" "." }}
          'X{{ $a }}Session{{ $b }}Id': ''
          'X{{ $a }}User{{ $b }}Id': ''
          'X{{ $a }}User{{ $b }}Name': ''
          'X{{ $a }}User{{ $b }}Roles': ''
          # {{ end }}{{ end }}

    preflight-path:
      replacePath: { path: /sessions/preflight }
