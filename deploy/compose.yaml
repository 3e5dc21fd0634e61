# Valkey, an S3 store and three silos on a private network, with mutual TLS. From this folder:
#
#   HOSTS='silo1 silo2 silo3' ./make-certificates.sh certificates && openssl rand -hex 32 >certificates/token
#   chmod a+r certificates/{silo.key,client.key,token}
#   export S3_SECRET=$(openssl rand -hex 16) HOST_USER=$(id -u):$(id -g)
#   mkdir -p data
#   docker compose up --build --detach
#   docker compose run --rm client sample /data/flights.csv -n 10    # /data is $DATA, or ./data
#
# The web console and the API are at https://localhost:8080, for a browser or curl that trusts certificates/ca.pem.
# The keys and the token must be readable by the containers' user; their folder stays private to you.
name: dmine

x-program: &program
  image: dmine:0.1.0
  build:
    context: ..
    dockerfile: deploy/Dockerfile

x-silo: &silo
  <<: *program
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    valkey:
      condition: service_started
    bucket:
      condition: service_completed_successfully
  secrets: [ca.pem, silo.pem, silo.key, token]
  environment:
    DMINE_STORE: s3://dmine/store
    DMINE_S3_ENDPOINT: http://s3:8333
    DMINE_ALLOW_PATH: s3://dmine/files
    DMINE_MEMBERSHIP: redis://valkey:6379
    DMINE_MEMORY: 2GB
    DMINE_TLS_CERT: /run/secrets/silo.pem
    DMINE_TLS_KEY: /run/secrets/silo.key
    DMINE_TLS_CA: /run/secrets/ca.pem
    DMINE_HTTP_TOKEN_FILE: /run/secrets/token
    AWS_ACCESS_KEY_ID: dmine
    AWS_SECRET_ACCESS_KEY: &secret ${S3_SECRET:?set S3_SECRET to a password for the S3 store}

services:
  valkey:
    image: valkey/valkey:9
    command: [valkey-server, --save, "", --appendonly, "no"]
    restart: unless-stopped

  s3:
    image: chrislusf/seaweedfs:4.18
    command: [server, -dir=/data, -ip=s3, -s3, -volume.max=0, -master.volumeSizeLimitMB=1024, -master.telemetry=false]
    environment:
      AWS_ACCESS_KEY_ID: dmine
      AWS_SECRET_ACCESS_KEY: *secret
    volumes: [s3:/data]
    restart: unless-stopped

  bucket:
    image: chrislusf/seaweedfs:4.18
    depends_on: [s3]
    entrypoint:
      - sh
      - -c
      - until printf 's3.bucket.create -name dmine\n' | weed shell -master=s3:9333; echo s3.bucket.list | weed shell -master=s3:9333 | grep -q dmine; do sleep 1; done

  silo1:
    <<: *silo
    command: [--address, silo1]
    ports: ["127.0.0.1:8080:8080"]
  silo2:
    <<: *silo
    command: [--address, silo2]
  silo3:
    <<: *silo
    command: [--address, silo3]

  client:
    <<: *program
    profiles: [client]
    entrypoint: [dmine]
    # As you, so that it can write to your folder.
    user: ${HOST_USER:-1000:1000}
    secrets: [ca.pem, client.pem, client.key]
    volumes: ["${DATA:-./data}:/data"]
    environment:
      HOME: /tmp
      DMINE_CONNECT: redis://valkey:6379
      DMINE_TLS_CERT: /run/secrets/client.pem
      DMINE_TLS_KEY: /run/secrets/client.key
      DMINE_TLS_CA: /run/secrets/ca.pem

secrets:
  ca.pem: { file: certificates/ca.pem }
  silo.pem: { file: certificates/silo.pem }
  silo.key: { file: certificates/silo.key }
  client.pem: { file: certificates/client.pem }
  client.key: { file: certificates/client.key }
  token: { file: certificates/token }

volumes:
  s3:
