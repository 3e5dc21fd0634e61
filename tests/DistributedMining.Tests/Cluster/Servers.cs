using System.Net;
using System.Net.Sockets;
using DistributedMining.Storage.Objects;
using DistributedMining.Tests.Support;
using StackExchange.Redis;

namespace DistributedMining.Tests.Cluster;

/// <summary>Tests with real processes run one at a time, after the others: starved of CPU, silos would declare each other dead.</summary>
[CollectionDefinition(Name, DisableParallelization = true)]
public sealed class RealProcesses
{
    public const string Name = "real processes";
}

internal static class Ports
{
    // Below the range that the OS hands to outgoing connections, so that a port stays free until it is used, and between restarts.
    private static int next = 20_000 + (Environment.ProcessId % 100 * 90);

    public static int Take(int count = 1)
    {
        while (true)
        {
            int first = Interlocked.Add(ref next, count) - count;
            if (Enumerable.Range(first, count).All(IsFree))
            {
                return first;
            }
        }
    }

    private static bool IsFree(int port)
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        return Record.Exception(() => socket.Bind(new IPEndPoint(IPAddress.Loopback, port))) is null;
    }
}

/// <param name="folder">Where it keeps a snapshot, if it is to.</param>
internal sealed class Valkey(string folder = null) : IDisposable
{
    public const string Programs = "valkey-server|redis-server";
    public const string Password = "hunter2-of-redis";
    private readonly int port = Ports.Take();
    private ChildProcess server;

    public string Address => $"redis://:{Password}@127.0.0.1:{port}/test";

    /// <summary>Starts it, or kills it and starts it again with no more than its snapshot.</summary>
    public async Task RestartAsync()
    {
        server?.Dispose();
        server = new ChildProcess(
            ChildProcess.Find("valkey-server") ?? "redis-server",
            ["--bind", "127.0.0.1", "--port", port, "--save", "", "--requirepass", Password],
            folder: folder);
        await server.PrintedAsync("Ready to accept");
    }

    public Task SaveAsync() => AskAsync(redis => redis.ExecuteAsync("SAVE"));

    /// <summary>As Orleans' membership table has it, in which the status 3 is active.</summary>
    public Task<int> CountActiveSilosAsync() => AskAsync(async redis =>
    {
        string table = ((string[])await redis.ExecuteAsync("KEYS", "*members*")).Single();
        return (await redis.HashValuesAsync(table)).Count(row => ((string)row).Contains("\"Status\":3,"));
    });

    public void Dispose() => server?.Dispose();

    private async Task<T> AskAsync<T>(Func<IDatabase, Task<T>> ask)
    {
        await using var redis = await ConnectionMultiplexer.ConnectAsync($"127.0.0.1:{port},password={Password},allowAdmin=true");
        return await ask(redis.GetDatabase());
    }
}

/// <summary>SeaweedFS as S3, with one bucket.</summary>
internal sealed class Seaweed : IDisposable
{
    public const string Program = "weed";
    public const string Bucket = "s3://bucket";
    public const string Secret = "hunter2-of-s3";
    private readonly Scratch data = new();
    private readonly int port = Ports.Take(8);
    private ChildProcess server;

    public string Endpoint => $"http://127.0.0.1:{port}";

    public ObjectSettings Settings => new(Endpoint, "tester", Secret);

    public static Dictionary<string, string> Variables => new() { ["AWS_ACCESS_KEY_ID"] = "tester", ["AWS_SECRET_ACCESS_KEY"] = Secret };

    public async Task StartAsync()
    {
        string[] ports = ["s3.port", "s3.port.grpc", "master.port", "master.port.grpc", "volume.port", "volume.port.grpc", "filer.port",
            "filer.port.grpc"];
        server = new ChildProcess(
            Program,
            [
                "server", $"-dir={data.Folder}", "-ip=127.0.0.1", "-ip.bind=127.0.0.1", "-s3", "-s3.port.iceberg=0",
                "-master.telemetry=false",
                "-volume.max=50", "-master.volumeSizeLimitMB=256", "-volume.minFreeSpace=0",
                .. ports.Select((name, place) => $"-{name}={port + place}"),
            ],
            Variables,
            data.Folder);
        using var s3 = new Amazon.S3.AmazonS3Client(
            "tester", Secret, new Amazon.S3.AmazonS3Config { ServiceURL = Endpoint, ForcePathStyle = true, MaxErrorRetry = 0 });
        await Eventually.HoldsAsync(async () =>
        {
            Assert.False(server.HasExited, server.Error);
            return await Record.ExceptionAsync(() => s3.PutBucketAsync("bucket")) is null;
        });
        using var client = new ObjectClient(Settings);
        await Eventually.HoldsAsync(
            () => Record.Exception(() => client.PutIf(ObjectPath.Parse($"{Bucket}/warm"), null, new byte[10_000])) is null);
    }

    public void Dispose()
    {
        server?.Dispose();
        data.Dispose();
    }
}
