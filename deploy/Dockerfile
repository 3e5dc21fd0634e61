# From the repository's root: docker build -f deploy/Dockerfile -t dmine:0.1.0 .
# The tag is the Helm chart's appVersion, which compose.yaml uses too.

FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY . .
RUN dotnet publish Silo -c Release -o /app/silo && dotnet publish Client -c Release -o /app/client

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /app /app
# Both programs are in the image, because a client must be of its silos' build.
RUN ln -s /app/silo/dmine-silo /app/client/dmine /usr/local/bin/ && install -d -o "$APP_UID" /var/lib/dmine /var/cache/dmine
USER $APP_UID
ENV DMINE_STORE=/var/lib/dmine DMINE_CACHE=/var/cache/dmine
EXPOSE 11111 30000 8080
ENTRYPOINT ["dmine-silo"]
