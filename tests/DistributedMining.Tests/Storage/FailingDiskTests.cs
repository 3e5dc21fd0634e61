using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

/// <summary>The console as a real process, in which <c>strace</c> makes a system call fail.</summary>
[Collection(RealProcesses.Name)]
public sealed class FailingDiskTests : IDisposable
{
    private readonly Scratch scratch = new();

    private string Store => scratch["store"];

    private string Rows => scratch.Write("rows.csv", "x,y\n1,2\n2,1\n9,8\n");

    private object[][] Changes =>
    [
        ["load", Rows, "--as", "rows", "--append"],
        ["kmeans", "rows", "-k", 2, "--save", "model"],
        ["stream", "feed", "flow", Rows],
        ["drop", "rows"],
    ];

    public void Dispose() => scratch.Dispose();

    [NeedsFact("strace")]
    public async Task A_failed_fsync_fails_the_command_and_changes_nothing()
    {
        string before = await PrepareAsync();

        foreach (object[] change in Changes)
        {
            Assert.Contains("did not confirm a write", (await RunAsync(["-e", "inject=fsync:error=EIO"], change)).Error);
        }

        Assert.Contains("is full", (await RunAsync(["-e", "inject=fsync:error=ENOSPC"], Changes[0])).Error);
        // Linux reports a lost write once, so a retry would take it for a success.
        Assert.Contains("did not confirm a write", (await RunAsync(["-e", "inject=fsync:error=EIO:when=1"], Changes[0])).Error);
        Assert.Equal(before, await ContentAsync());
    }

    [NeedsFact("strace")]
    public async Task A_failed_fsync_of_a_folder_is_an_error_unless_folders_have_none()
    {
        string before = await PrepareAsync();

        foreach (string folder in new[] { "data", "names" })
        {
            Outcome failed = await RunAsync(["-P", Path.Combine(Store, folder), "-e", "inject=fsync:error=EIO"], Changes[0]);
            Assert.Contains("did not confirm a write", failed.Error);
        }

        Assert.Equal(before, await ContentAsync());
        Assert.Equal(0, (await RunAsync(["-P", Path.Combine(Store, "names"), "-e", "inject=fsync:error=EINVAL"], Changes[0])).Status);
        Outcome late = await RunAsync(["-P", Path.Combine(Store, "names"), "-e", "inject=fsync:error=EIO:when=2"], Changes[0]);
        Assert.Contains("The change is in place, but may not survive", late.Error);
    }

    [NeedsFact("strace")]
    public async Task A_failed_fsync_of_an_output_or_its_folder_fails_the_command()
    {
        await PrepareAsync();
        string earlier = scratch.Write("out/rows.csv", "earlier");

        Outcome file = await RunAsync(["-e", "inject=fsync:error=ENOSPC"], "export", "rows", "--out", earlier);
        Assert.Equal((1, "earlier"), (file.Status, File.ReadAllText(earlier)));
        foreach (string name in new[] { "out/whole.csv", "out/part-{n}.csv" })
        {
            Outcome folder = await RunAsync(
                ["-P", scratch["out"], "-e", "inject=fsync:error=EIO"], "export", "rows", "--out", scratch[name]);
            Assert.Contains("fsync failed", folder.Error);
        }

        Assert.False(File.Exists(scratch["out/_SUCCESS"]));
    }

    [NeedsFact("strace")]
    public Task A_store_whose_locks_fail_is_open_for_reading_only() =>
        CheckReadOnlyAsync(command => RunAsync(["-e", "inject=flock:error=ENOLCK"], command));

    [NeedsFact("strace")]
    public Task A_store_whose_locks_exclude_nobody_is_open_for_reading_only() =>
        CheckReadOnlyAsync(command => RunAsync(["-e", "inject=flock:retval=0"], command));

    [NeedsFact("sh")]
    public Task With_locking_turned_off_a_store_is_open_for_reading_only() => CheckReadOnlyAsync(command => ChildProcess.RunAsync(
        ChildProcess.Product("dmine"),
        [.. command, "--store", Store],
        new Dictionary<string, string> { ["DOTNET_SYSTEM_IO_DISABLEFILELOCKING"] = "1" }));

    private async Task CheckReadOnlyAsync(Func<object[], Task<Outcome>> run)
    {
        string before = await PrepareAsync();

        foreach (object[] change in Changes)
        {
            Assert.Contains("has no working file locks", (await run(change)).Error);
        }

        Assert.Equal("s\n11\n", (await run(["query", "SELECT SUM(x) AS s FROM rows WHERE x > 1", "--exact", "--format", "csv"])).Out);
        Assert.Equal("x,y\n9,8\n", (await run(["export", "rows", "--where", "x > 2", "--format", "csv"])).Out);
        Assert.Equal(before, await ContentAsync());
    }

    private async Task<string> PrepareAsync()
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(Store);
        await client.LoadAsync(Rows, new LoadOptions { As = "rows" });
        await client.CreateStreamAsync("flow", new StreamOptions { K = 2 });
        return await ContentAsync();
    }

    private async Task<string> ContentAsync()
    {
        await using MiningClient client = await MiningClient.StartEmbeddedAsync(Store);
        return (await Dmine.RunOnAsync(client, "list")).Out + (await Dmine.RunOnAsync(client, "export", "rows")).Out
            + (await (await client.OpenStreamAsync("flow")).ShowAsync()).RowCount;
    }

    private Task<Outcome> RunAsync(object[] fault, params object[] command) => ChildProcess.RunAsync(
        "strace",
        [
            "-f", "--seccomp-bpf", "-o", "/dev/null", "-e", "trace=fsync,flock", .. fault,
            ChildProcess.Product("dmine"), .. command, "--store", Store,
        ]);
}
