using System.Net;
using Amazon.Runtime;
using Amazon.S3;
using Amazon.S3.Model;
using Amazon.S3.Transfer;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Objects;

/// <summary>How to reach S3. Without an endpoint it is AWS; without keys the SDK finds its own.</summary>
internal sealed class ObjectSettings(string? endpoint, string? accessKey = null, string? secretKey = null)
{
    public string? Endpoint { get; } = endpoint;

    public string? AccessKey { get; } = accessKey;

    public string? SecretKey { get; } = secretKey;
}

/// <summary>The few S3 calls that dmine makes, blocking, with passing faults as <see cref="IOException"/>.</summary>
internal sealed class ObjectClient : IDisposable
{
    private const int MaxPerDelete = 1000;
    private readonly AmazonS3Client s3;

    public ObjectClient(ObjectSettings settings)
    {
        // Stores other than AWS's reject the SDK's default trailing checksums. Stored files carry their own.
        var config = new AmazonS3Config
        {
            RequestChecksumCalculation = RequestChecksumCalculation.WHEN_REQUIRED,
            ResponseChecksumValidation = ResponseChecksumValidation.WHEN_REQUIRED,
            MaxErrorRetry = 0,
            Timeout = TimeSpan.FromMinutes(5),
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
            s3 = credentials is null ? new AmazonS3Client(config) : new AmazonS3Client(credentials, config);
        }
        catch (AmazonClientException error)
        {
            throw MiningException.Usage($"S3 is not set up: {error.Message} Set AWS_REGION and your credentials, or give `S3Endpoint`.");
        }
    }

    /// <summary>Copies an object, or a range of it, and returns its tag; null if there is no such object.</summary>
    public string? Download(ObjectPath path, Stream destination, (long Offset, long Length)? range = null) => Call(path, async () =>
    {
        var request = new GetObjectRequest { BucketName = path.Bucket, Key = path.Key };
        request.ByteRange = range is (long offset, long length) ? new ByteRange(offset, offset + Math.Max(1, length) - 1) : null;
        try
        {
            using GetObjectResponse response = await s3.GetObjectAsync(request).ConfigureAwait(false);
            await response.ResponseStream.CopyToAsync(destination, 1 << 18).ConfigureAwait(false);
            return response.ETag;
        }
        catch (AmazonS3Exception error) when (IsAbsent(error) || error.StatusCode == HttpStatusCode.RequestedRangeNotSatisfiable)
        {
            return IsAbsent(error) ? null : "";
        }
    });

    /// <summary>Stores a local file, in parts if it is large. It appears whole or not at all.</summary>
    public void Upload(string file, ObjectPath path) => Call(path, async () =>
    {
        using var transfer = new TransferUtility(s3, new TransferUtilityConfig { MinSizeBeforePartUpload = 256 << 20 });
        await transfer.UploadAsync(
            new TransferUtilityUploadRequest { BucketName = path.Bucket, Key = path.Key, FilePath = file, PartSize = 64 << 20 })
            .ConfigureAwait(false);
        return true;
    });

    /// <summary>Writes only if the object has the tag, or with a null tag is absent. Returns the new tag, or null.</summary>
    public string? PutIf(ObjectPath path, string? tag, byte[] bytes) => Call(path, async () =>
    {
        var request = new PutObjectRequest
        {
            BucketName = path.Bucket,
            Key = path.Key,
            InputStream = new MemoryStream(bytes),
            IfMatch = tag,
            IfNoneMatch = tag is null ? "*" : null,
        };
        try
        {
            return (await s3.PutObjectAsync(request).ConfigureAwait(false)).ETag;
        }
        catch (AmazonS3Exception error) when (IsAbsent(error) || error.StatusCode == HttpStatusCode.PreconditionFailed)
        {
            return null;
        }
    });

    public StoredObject[] List(ObjectPath prefix) => Call(prefix, async () =>
    {
        List<StoredObject> found = [];
        var request = new ListObjectsV2Request { BucketName = prefix.Bucket, Prefix = prefix.Key };
        do
        {
            ListObjectsV2Response page = await s3.ListObjectsV2Async(request).ConfigureAwait(false);
            found.AddRange((page.S3Objects ?? []).Where(item => !item.Key.EndsWith('/'))
                .Select(item => new StoredObject(item.Key, item.Size ?? 0, item.LastModified?.ToUniversalTime() ?? DateTime.UtcNow)));
            request.ContinuationToken = page.IsTruncated == true ? page.NextContinuationToken : null;
        }
        while (request.ContinuationToken is not null);
        return found.ToArray();
    });

    public void Delete(string bucket, IEnumerable<string> keys)
    {
        foreach (string[] some in keys.Chunk(MaxPerDelete))
        {
            var request =
                new DeleteObjectsRequest
                {
                    BucketName = bucket,
                    Objects = [.. some.Select(
                    key => new KeyVersion { Key = key })],
                    Quiet = true
                };
            Call(new ObjectPath(bucket, some[0]), () => s3.DeleteObjectsAsync(request));
        }
    }

    public void Dispose() => s3.Dispose();

    private static bool IsAbsent(AmazonS3Exception error) =>
        error.StatusCode == HttpStatusCode.NotFound && error.ErrorCode != "NoSuchBucket";

    // Messages give the service's code, not its text, which may quote the request's signature.
    private static T Call<T>(ObjectPath path, Func<Task<T>> call)
    {
        try
        {
            return Task.Run(call).GetAwaiter().GetResult();
        }
        catch (AmazonS3Exception error) when (error.ErrorCode == "NoSuchBucket")
        {
            throw MiningException.NotFound($"There is no S3 bucket '{path.Bucket}'. Create it, or check `S3Endpoint`.");
        }
        catch (AmazonServiceException error) when (error.StatusCode is HttpStatusCode.Forbidden or HttpStatusCode.Unauthorized)
        {
            throw new MiningException(
                ErrorCodes.Denied, $"S3 refused access to {path} ({error.ErrorCode}). Check the credentials and the bucket's policy.");
        }
        catch (AmazonServiceException error)
        {
            throw new IOException($"S3 answered {(int)error.StatusCode} {error.ErrorCode} for {path}.");
        }
        catch (Exception error)
            when (error is AmazonClientException or HttpRequestException or TimeoutException or OperationCanceledException
            or System.Net.Sockets.SocketException)
        {
            throw new IOException($"S3 did not answer for {path} ({error.GetBaseException().Message}).");
        }
    }
}
