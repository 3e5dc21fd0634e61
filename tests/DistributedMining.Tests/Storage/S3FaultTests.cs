using DistributedMining.Storage.Disk;
using DistributedMining.Storage.Objects;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

public sealed class S3FaultTests : IDisposable
{
    private static readonly ObjectPath Place = ObjectPath.Parse("s3://bucket/file");
    private static readonly byte[] Content = [.. Enumerable.Range(0, 300_000).Select(place => (byte)place)];
    private readonly S3Mock mock = new();

    public void Dispose() => mock.Dispose();

    [Fact]
    public void A_strict_service_takes_uploads_swaps_and_deletions()
    {
        using var scratch = new Scratch();
        using ObjectClient s3 = mock.Connect();

        s3.Upload(scratch.Write("file", Content), Place);
        Assert.NotNull(s3.PutIf(Place with { Key = "other" }, null, [1, 2]));
        s3.Delete("bucket", ["other"]);

        Assert.Equal(Content, Assert.Single(mock.Objects).Value);
    }

    [Theory, InlineData(0), InlineData(1000)]
    public void A_reply_that_stalls_is_asked_for_again(int bytesSent)
    {
        mock.Objects["/bucket/file"] = Content;
        mock.Faults.Enqueue(async response =>
        {
            response.ContentLength64 = Content.Length;
            await (bytesSent == 0 ? ValueTask.CompletedTask : response.OutputStream.WriteAsync(Content.AsMemory(0, bytesSent)));
        });
        using ObjectClient s3 = mock.Connect(stallLimit: TimeSpan.FromSeconds(1));
        using var copy = new MemoryStream();

        s3.Download(Place, copy);

        Assert.Empty(mock.Faults);
        Assert.Equal(Content, copy.ToArray());
    }

    [Fact]
    public void An_upload_outlasts_seconds_of_refusals()
    {
        using var scratch = new Scratch();
        using ObjectClient s3 = mock.Connect();

        // Seven pauses last over three seconds.
        Enumerable.Repeat(S3Mock.Error(503, "SlowDown"), 7).ToList().ForEach(mock.Faults.Enqueue);
        s3.Upload(scratch.Write("_SUCCESS", ""), Place);

        Assert.Empty(mock.Objects["/bucket/file"]);
    }

    [Fact]
    public void Pauses_grow_differ_between_callers_and_last_a_minute()
    {
        Backoff backoff = new ObjectSettings(null).Backoff;
        TimeSpan[] one = [.. backoff.Pauses(new Random(1))], other = [.. backoff.Pauses(new Random(2))];

        Assert.InRange(one.Sum(pause => pause.TotalSeconds), 60, 65);
        Assert.True(one[0].TotalSeconds <= 0.05 && one[^1].TotalSeconds >= 2.5);
        Assert.Empty(one.Intersect(other));
    }

    [Theory]
    [InlineData(503, "SlowDown", ErrorCodes.Storage, "S3 answered 503 SlowDown for s3://bucket/file, in ")]
    [InlineData(301, "PermanentRedirect", ErrorCodes.Usage, "Set AWS_REGION to the bucket's")]
    [InlineData(400, "AuthorizationHeaderMalformed", ErrorCodes.Usage, "Set AWS_REGION to the bucket's")]
    [InlineData(403, "AccessDenied", ErrorCodes.Denied, "Check the credentials")]
    public void A_lasting_failure_has_its_own_remedy(int status, string code, string expectedCode, string remedy)
    {
        Enumerable.Repeat(S3Mock.Error(status, code), 100).ToList().ForEach(mock.Faults.Enqueue);
        using ObjectClient s3 = mock.Connect(patience: TimeSpan.FromSeconds(0.3));

        var error = Assert.Throws<MiningException>(() => s3.Download(Place, new MemoryStream()));

        Assert.Equal(expectedCode, error.Code);
        Assert.Contains(remedy, error.Message);
    }

    [Fact]
    public void An_endpoint_that_has_never_answered_is_named()
    {
        using var s3 = new ObjectClient(new ObjectSettings($"http://127.0.0.1:{Ports.Take()}", "key", "secret"));

        Assert.Matches("did not answer.*`S3Endpoint`", Assert.Throws<MiningException>(() => s3.List(Place)).Message);
    }

    [Theory, InlineData("dmine"), InlineData("dmine-silo")]
    public void The_programs_ship_what_roles_and_single_sign_on_need(string program) => Assert.All(
        ["AWSSDK.SecurityToken.dll", "AWSSDK.SSO.dll", "AWSSDK.SSOOIDC.dll"],
        library => Assert.True(File.Exists(Path.Join(Path.GetDirectoryName(ChildProcess.Product(program)), library)), library));

    [Fact]
    public void Where_readers_block_a_rename_it_waits_for_them()
    {
        int attempts = 0;
        void Rename()
        {
            if (++attempts <= 3)
            {
                throw new UnauthorizedAccessException();
            }
        }

        Assert.Throws<UnauthorizedAccessException>(() => LocalFiles.RenameOver(Rename, readersBlock: false));
        LocalFiles.RenameOver(Rename, readersBlock: true);

        Assert.Equal(4, attempts);
    }
}
