# An image built from deploy/Dockerfile.
image:
  repository: dmine
  tag: ""
  pullPolicy: IfNotPresent

replicas: 3

# redis://host:port[/name]. An address with a password belongs in the secret below, as DMINE_MEMBERSHIP.
membership: redis://valkey:6379

store:
  # s3://bucket/prefix. It is ignored when existingClaim is set.
  s3: s3://dmine/store
  s3Endpoint: ""
  # A ReadWriteMany claim whose file system has working locks.
  existingClaim: ""

# The s3:// prefixes that jobs may read and write.
allowPaths: []

# A secret whose keys become variables: AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION, DMINE_MEMBERSHIP.
envSecret: ""

tls:
  # A secret with tls.crt, tls.key and ca.crt, as cert-manager writes it.
  secretName: dmine-tls
  # Runs without TLS: anyone on the pod network can then use the store.
  insecure: false

api:
  # A secret with the key `token`. It turns on the HTTP API and the web console, behind a service. They need TLS, with a certificate
  # that names that service.
  tokenSecret: ""
  serviceType: ClusterIP
  # Uploads wait in the pod's temporary folder.
  maxUpload: 10GB
  # Requests a second from one address.
  rate: 100

threads: 4
# What jobs may allocate. Leave room below the pod's limit for the runtime and for mapped files.
memory: 4GB
cacheGigabytes: 20
otlpEndpoint: ""

resources:
  requests:
    cpu: "4"
    memory: 8Gi
  limits:
    memory: 8Gi

serviceAccountName: ""
