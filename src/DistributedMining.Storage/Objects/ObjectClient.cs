using System.Diagnostics;
using System.Net;
using System.Net.Sockets;
using Amazon.Runtime;
using Amazon.S3;
using Amazon.S3.Model;
using Amazon.S3.Transfer;
using DistributedMining.Storage.Disk;
using DistributedMining.Storage.Stores;

namespace DistributedMining.Storage.Objects;

/// <summary>How to reach S3. Without an endpoint it is AWS; without keys the SDK finds its own.</summary>
internal sealed class ObjectSettings(string? endpoint, string? accessKey = null, string? secretKey = null)
{
    public string? Endpoint { get; } = endpoint;

    public string? AccessKey { get; } = accessKey;

    public string? SecretKey { get; } = secretKey;

    /// <summary>A request on which no byte moves for this long is sent again.</summary>
    public TimeSpan StallLimit { get; init; } = TimeSpan.FromSeconds(30);

    public Backoff Backoff { get; init; } = new(TimeSpan.FromMinutes(1));
}

/// <summary>The few S3 calls that dmine makes. They block, and retry passing faults; a lasting one is a user's error.</summary>
internal sealed class ObjectClient(ObjectSettings settings) : IDisposable
{
    private const int MaxPerDelete = 1000;
    private const int MinAttempts = 3;

    // A service that has refused every connection so far is more likely mistyped than down.
    private static readonly TimeSpan PatienceWithUnknownService = TimeSpan.FromSeconds(2);

    private readonly S3Connection s3 = S3Connection.Open(settings);
    private volatile bool hasAnswered;

    /// <summary>Replaces a stream's content by an object, or a range of it, and returns its tag; null if there is no such object.</summary>
    public string? Download(ObjectPath path, Stream destination, (long Offset, long Length)? range = null) => Call(path, async () =>
    {
        var request = new GetObjectRequest { BucketName = path.Bucket, Key = path.Key };
        request.ByteRange = range is (long offset, long length) ? new ByteRange(offset, offset + Math.Max(1, length) - 1) : null;
        destination.SetLength(0);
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

    public StoredObject[] List(ObjectPath prefix)
    {
        List<StoredObject> found = [];
        var request = new ListObjectsV2Request { BucketName = prefix.Bucket, Prefix = prefix.Key };
        do
        {
            ListObjectsV2Response page = Call(prefix, () => s3.ListObjectsV2Async(request));
            found.AddRange((page.S3Objects ?? []).Where(item => !item.Key.EndsWith('/'))
                .Select(item => new StoredObject(item.Key, item.Size ?? 0, item.LastModified?.ToUniversalTime() ?? DateTime.UtcNow)));
            request.ContinuationToken = page.IsTruncated == true ? page.NextContinuationToken : null;
        }
        while (request.ContinuationToken is not null);
        return [.. found];
    }

    public void Delete(string bucket, IEnumerable<string> keys)
    {
        foreach (string[] some in keys.Chunk(MaxPerDelete))
        {
            List<KeyVersion> objects = [.. some.Select(key => new KeyVersion { Key = key })];
            var request = new DeleteObjectsRequest { BucketName = bucket, Objects = objects, Quiet = true };
            Call(new ObjectPath(bucket, some[0]), () => s3.DeleteObjectsAsync(request));
        }
    }

    public void Dispose() => s3.Dispose();

    private static bool IsAbsent(AmazonS3Exception error) =>
        error.StatusCode == HttpStatusCode.NotFound && error.ErrorCode != "NoSuchBucket";

    /// <summary>What to tell the user of an answer that a retry would not change; null for any other.</summary>
    private static MiningException? LastingRefusal(AmazonServiceException error, ObjectPath path) => error switch
    {
        { ErrorCode: "NoSuchBucket" } =>
            MiningException.NotFound($"There is no S3 bucket '{path.Bucket}'. Create it, or check `S3Endpoint`."),
        { StatusCode: HttpStatusCode.MovedPermanently } or { ErrorCode: "AuthorizationHeaderMalformed" } => MiningException.Usage(
            $"The S3 bucket '{path.Bucket}' is in another region. Set AWS_REGION to the bucket's, and check `S3Endpoint` if you give it."),
        { StatusCode: HttpStatusCode.Forbidden or HttpStatusCode.Unauthorized } => new MiningException(
            ErrorCodes.Denied, $"S3 refused access to {path} ({error.ErrorCode}). Check the credentials and the bucket's policy."),
        { StatusCode: HttpStatusCode.RequestTimeout or HttpStatusCode.Conflict or HttpStatusCode.TooManyRequests } => null,
        { ErrorCode: "RequestTimeout" or "ExpiredToken" or "IncompleteBody" or "BadDigest" } => null,
        { StatusCode: (>= HttpStatusCode.MultipleChoices and < HttpStatusCode.InternalServerError) or HttpStatusCode.NotImplemented } =>
            new MiningException(ErrorCodes.Storage, $"{Describe(error)} for {path}. Check that `S3Endpoint` is an S3 service."),
        _ => null,
    };

    /// <summary>Whether the network or the service failed, rather than a local file.</summary>
    private static bool IsOnTheWay(Exception error) => error switch
    {
        IOException => error is not FileNotFoundException && !DiskErrors.IsUnwritable(error),
        _ => error is AmazonServiceException or AmazonClientException or HttpRequestException or TimeoutException
            or OperationCanceledException or SocketException,
    };

    // Messages give the service's code, not its text, which may quote the request's signature.
    private static string Describe(Exception error) => error is AmazonServiceException { StatusCode: > 0 } answer
        ? $"S3 answered {(int)answer.StatusCode} {answer.ErrorCode}".TrimEnd()
        : $"S3 did not answer ({((error as IOException ?? error.InnerException as IOException) ?? error.GetBaseException()).Message})";

    private T Call<T>(ObjectPath path, Func<Task<T>> call)
    {
        using IEnumerator<TimeSpan> pauses = settings.Backoff.Pauses(Random.Shared).GetEnumerator();
        long start = Stopwatch.GetTimestamp();
        for (int attempt = 1; ; attempt++)
        {
            try
            {
                T result = Task.Run(call).GetAwaiter().GetResult();
                hasAnswered = true;
                return result;
            }
            catch (AmazonServiceException error) when (LastingRefusal(error, path) is { } refusal)
            {
                throw refusal;
            }
            catch (Exception error) when (IsOnTheWay(error))
            {
                hasAnswered |= error is AmazonServiceException { StatusCode: > 0 } or IOException;
                TimeSpan spent = Stopwatch.GetElapsedTime(start);
                TimeSpan patience = hasAnswered ? settings.Backoff.Patience : PatienceWithUnknownService;
                if ((spent > patience && attempt >= MinAttempts) || !pauses.MoveNext())
                {
                    throw new MiningException(
                        ErrorCodes.Storage,
                        FormattableString.Invariant($"{Describe(error)} for {path}, in {attempt} attempts over {spent.TotalSeconds:0} s. ")
                        + "Check the service, the network and `S3Endpoint`.");
                }

                Thread.Sleep(pauses.Current);
            }
        }
    }
}
