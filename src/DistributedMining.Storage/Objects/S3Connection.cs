using System.Diagnostics.CodeAnalysis;
using System.Net.Sockets;
using System.Security.Cryptography;
using Amazon.Runtime;
using Amazon.Runtime.Internal;
using Amazon.S3;
using Amazon.S3.Model;

namespace DistributedMining.Storage.Objects;

/// <summary>The SDK's client, set up to notice stalled connections and to send only what other S3 services accept too.</summary>
internal sealed class S3Connection : AmazonS3Client
{
    private S3Connection(AmazonS3Config config)
        : base(config)
    {
    }

    private S3Connection(AWSCredentials credentials, AmazonS3Config config)
        : base(credentials, config)
    {
    }

    public static S3Connection Open(ObjectSettings settings)
    {
        // Stores other than AWS's reject the SDK's default trailing checksums. Stored files carry their own.
        var config = new AmazonS3Config
        {
            RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED,
            ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED,
            MaxErrorRetry = 0,
            HttpClientFactory = new WatchedHttpClients(settings.StallLimit),
        };
        if (settings.Endpoint is { } endpoint)
        {
            config.ServiceURL = Uri.TryCreate(endpoint, UriKind.Absolute, out Uri? uri)
                && uri is { Scheme: "http" or "https", UserInfo: "" }
                ? endpoint
                : throw MiningException.Usage("`S3Endpoint` takes a URL without credentials, such as https://host:8333.");
            config.ForcePathStyle = true;
            config.AuthenticationRegion = Environment.GetEnvironmentVariable("AWS_REGION") ?? "us-east-1";
        }

        // Someone else's endpoint gets only the keys that were set for it, and the SDK looks nowhere else.
        AWSCredentials? credentials = settings.AccessKey is not null ? new BasicAWSCredentials(settings.AccessKey, settings.SecretKey)
            : settings.Endpoint is null ? null
            : Environment.GetEnvironmentVariable("AWS_ACCESS_KEY_ID") is { Length: > 0 } ? new EnvironmentVariablesAWSCredentials()
            : throw MiningException.Usage("With `S3Endpoint`, set the variables AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY.");
        try
        {
            return credentials is null ? new S3Connection(config) : new S3Connection(credentials, config);
        }
        catch (AmazonClientException error)
        {
            throw MiningException.Usage($"S3 is not set up: {error.Message} Set AWS_REGION and your credentials, or give `S3Endpoint`.");
        }
    }

    protected override void CustomizeRuntimePipeline(RuntimePipeline pipeline)
    {
        base.CustomizeRuntimePipeline(pipeline);
        pipeline.AddHandlerBefore<Marshaller>(new WholeBodySignature());
        pipeline.AddHandlerAfter<Marshaller>(new DeleteDigest());
    }

    /// <summary>Signs an upload's body as a whole. R2 and others refuse the SDK's default, a signature for each chunk.</summary>
    private sealed class WholeBodySignature : PipelineHandler
    {
        public override Task<T> InvokeAsync<T>(IExecutionContext executionContext)
        {
            (executionContext.RequestContext.OriginalRequest as PutObjectRequest)?.UseChunkEncoding = false;
            (executionContext.RequestContext.OriginalRequest as UploadPartRequest)?.UseChunkEncoding = false;
            return base.InvokeAsync<T>(executionContext);
        }
    }

    /// <summary>Gives DeleteObjects the Content-MD5 that other services require, in place of the SDK's CRC-32.</summary>
    private sealed class DeleteDigest : PipelineHandler
    {
        [SuppressMessage("Security", "CA5351", Justification = "The protocol prescribes MD5, against damage in transit.")]
        public override Task<T> InvokeAsync<T>(IExecutionContext executionContext)
        {
            IRequestContext call = executionContext.RequestContext;
            if (call.OriginalRequest is DeleteObjectsRequest && call.ClientConfig.ServiceURL is not null)
            {
                call.Request.ChecksumData = null;
                call.Request.Headers["Content-MD5"] = Convert.ToBase64String(MD5.HashData(call.Request.ContentStream));
                call.Request.ContentStream.Position = 0;
            }

            return base.InvokeAsync<T>(executionContext);
        }
    }

    /// <summary>A request may take any time, for as long as its bytes move.</summary>
    private sealed class WatchedHttpClients(TimeSpan stallLimit) : HttpClientFactory
    {
        public override HttpClient CreateHttpClient(IClientConfig clientConfig)
        {
            var handler = new SocketsHttpHandler
            {
                AllowAutoRedirect = false,
                ConnectTimeout = stallLimit,
                PooledConnectionIdleTimeout = stallLimit / 2,
                ConnectCallback = ConnectAsync,
            };
            return new HttpClient(handler) { Timeout = Timeout.InfiniteTimeSpan };
        }

        public override string GetConfigUniqueString(IClientConfig clientConfig) => $"dmine {stallLimit}";

        private async ValueTask<Stream> ConnectAsync(SocketsHttpConnectionContext context, CancellationToken cancellation)
        {
            var socket = new Socket(SocketType.Stream, ProtocolType.Tcp) { NoDelay = true };
            try
            {
                await socket.ConnectAsync(context.DnsEndPoint, cancellation).ConfigureAwait(false);
                return new StallDetectingStream(new NetworkStream(socket, ownsSocket: true), stallLimit);
            }
            catch
            {
                socket.Dispose();
                throw;
            }
        }
    }
}
