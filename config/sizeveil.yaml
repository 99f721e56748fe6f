# sizeveil serve --config sizeveil.yaml
#
# Keys are the flags' names. SIZEVEIL_* variables override this file, and flags override both.
# Commented values are the defaults, or examples where there is none. Paths are relative to the working folder.

# A folder, http(s)://host/prefix, unix:PATH or s3://bucket/prefix.
origin: ./public

## Listening

# host: 127.0.0.1
# port: 8080
# http2: false

# Plain HTTP on this port is redirected to HTTPS, on redirect-port where a firewall maps ports.
# http-port: 80
# redirect-port: 443

# Turn this on behind a load balancer that passes TCP through and sends the PROXY header.
# proxy-protocol: false

# Processes that share the port, or auto for one a core.
# workers: 1

# Memory for hot objects. A folder has 32MiB by default. For an HTTP origin or a bucket, this turns the cache on.
# cache: 32MiB

# Off loopback, all but /healthz and /readyz need the token. Prefer SIZEVEIL_ADMIN_TOKEN to writing it here.
# admin-host: 127.0.0.1
# admin-port: 9090
# admin-token: change-me

# For a sidecar: /readyz fails while the origin does not answer.
# ready-needs-origin: false

## Certificates

# Give a certificate of your own,
# tls-cert: fullchain.pem
# tls-key: key.pem

# or have sizeveil get one and renew it. This accepts the authority's terms.
# acme-email: you@example.org
# domain: [example.org, www.example.org]
# acme-directory: https://acme-v02.api.letsencrypt.org/directory

## Several sites

# Each site takes its defaults from the rest of this file. Remove domain if you use this.
# sites: [{ hosts: [example.org], origin: ./public }, { hosts: [files.example.org], origin: 's3://bucket/prefix' }]

## The scheme

# The cheapest padding with which an observer guesses right at most this often.
# max-guess: 30%

# Pages that must each be hidden that well, one path or URL a line.
# targets: targets.txt

# Objects that are fetched together. Each line has an optional weight and then keys.
# sequences: sequences.txt

# Pad HLS titles so that this many look alike.
# video-crowd: 4

# Per-request mode leaks a little less, but cannot be cached.
# mode: per-object
# algorithm: pop

# No object grows by more than the factor, or by the slack where that is more.
# max-factor: 1.1
# slack: 0

# Spend this much extra bandwidth in all, where it hides most. The factor then defaults to 2.
# budget: 5%

# Or have at least this many objects share each padded size, whatever that costs. It replaces the budget.
# crowd: 4

# Rows of key,size[,weight]. A folder or a bucket needs it only for the weights.
# catalog: catalog.csv

## Whole visits

# A cookie of random length hides the length of each request.
# cover-requests: false

# Puts each page's own images into it. It changes the page's bytes.
# inline-images: false

# Lists an HTTP origin by its sitemaps and links, within these limits.
# crawl: false
# crawl-pages: 10000
# crawl-bytes: 2GiB
# crawl-time: 5m
# crawl-connections: 6
# ignore-robots: false

# Which addresses are the site's pages.
# include: ['/wiki/*']
# exclude: ['*action=*']

# What each page really loads, as recorded by plan --browser --save-visits.
# visits: visits.json

## The wire

# Set cdn whenever something in front ends TLS.
# position: edge
# tls-padding: true
# compress: true

# With cover-requests behind a front: the path under which the front mounts this site.
# cover-prefix: /docs

# Filler inside images, scripts and the like. It changes the bytes, and so breaks integrity hashes.
# in-format: false

# What to do with a response that no carrier can pad: serve or refuse.
# unpadded: serve

# Raise this if the log says that a head was longer. For a folder or a bucket the default is the least that fits.
# head-length: 1024

# A body of unknown length is held this long, and up to this size, to learn its size.
# hold: 1s
# max-body-buffer: 32MiB

# max-buffer: 128MiB
# send-timeout: 2m
# drain-timeout: 25s

## Staying optimal

# learn: true
# interval: 10m
# half-life: 7d
# min-gain: 0.05
# max-objects: 5000000

# Keep query strings as readers typed them, and not as digests.
# learn-queries: false

# For a cache in front: a URL that is told of each new scheme, and how long that cache keeps a copy.
# on-publish: http://127.0.0.1:9099/
# front-ttl: 1d

# One machine keeps its state in a folder. Replicas share it through Redis instead.
# state-dir: /var/lib/sizeveil
# redis: redis://127.0.0.1:6379
# redis-ca: redis-ca.pem
# redis-prefix: sizeveil

## The origin

# origin-ca: origin-ca.pem
# origin-server-name: example.org
# origin-timeout: 60s
# preserve-host: false
# response-header: ['Strict-Transport-Security: max-age=31536000']
# path-header: ['/assets/** Cache-Control: max-age=31536000']
# fallback: index.html
# cache-control: public, max-age=3600
# s3-endpoint: https://s3.example.com
# s3-region: us-east-1

## The log

# log-level: info
# log-format: text
