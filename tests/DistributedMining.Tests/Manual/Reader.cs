using System.Text;
using System.Text.RegularExpressions;
using DistributedMining.Client.Printing;
using DistributedMining.Client.Shell;
using DistributedMining.Tests.Cluster;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Manual;

/// <summary>Somebody who follows one page from its top, in a folder with the files that it names and a store of their own.</summary>
internal sealed partial class Reader : IAsyncDisposable
{
    private static readonly string[] DefaultPorts = ["8080", "11111", "30000"];
    private readonly Scratch scratch = new();
    private readonly string earlierFolder = Environment.CurrentDirectory;
    private readonly int firstPort = Ports.Take(DefaultPorts.Length + 10);
    private MiningClient client;
    private ChildProcess bash;

    public static async Task<Reader> OpenAsync(string page)
    {
        var reader = new Reader();
        Environment.CurrentDirectory = Directory.CreateDirectory(reader.scratch["work"]).FullName;
        reader.client = await MiningClient.StartEmbeddedAsync(reader.scratch["store"]);
        await SampleFiles.MakeAsync(reader.client, string.Concat(Block.Of(page).Where(block => block.IsRun).Select(block => block.Text)));
        return reader;
    }

    /// <summary>Gives what the block printed.</summary>
    public async Task<string> RunAsync(Block block)
    {
        // Default ports may be somebody else's, so they are replaced by free ones, and any other address is refused.
        string text = DefaultPort().Replace(block.Text.Replace("--connect localhost\n", "--connect localhost:30000\n"),
            port => $"{firstPort + Array.IndexOf(DefaultPorts, port.Value)}");
        string[] own = [.. DefaultPorts.Select((_, index) => $"localhost:{firstPort + index}")];
        Assert.All(Address().Matches(block.Language == "sh" ? text : CSharpComment().Replace(text, "")), address => Assert.True(
            own.Contains(address.Groups[1].Value.Replace("127.0.0.1", "localhost")),
            $"{block} names {address.Value}. Put <!-- {Block.NotRun}REASON --> above it."));
        if (block.Language == "csharp")
        {
            await Snippet.RunAsync(block with { Text = text }, client);
            return "";
        }

        return ShellScript.IsPlain(text) ? await RunWarmAsync(block) : await RunInBashAsync(block with { Text = text });
    }

    public async ValueTask DisposeAsync()
    {
        Environment.CurrentDirectory = earlierFolder;
        using (scratch)
        using (bash)
        {
            await client.DisposeAsync();
            bash?.Input.Close();
            await (bash?.EndedAsync() ?? Task.CompletedTask);
        }
    }

    private async Task<string> RunWarmAsync(Block block)
    {
        using MemoryStream output = new(), error = new();
        int status = await new ShellSession(new Terminal(output, error), client, []).RunScriptAsync(new StringReader(block.Text), default);
        Assert.True(status == 0, $"{block}: {Encoding.UTF8.GetString(error.ToArray())}");
        return Encoding.UTF8.GetString(output.ToArray());
    }

    /// <summary>One bash serves the page, so that variables and servers last from block to block.</summary>
    private async Task<string> RunInBashAsync(Block block)
    {
        bash ??= StartBash();
        int before = bash.Out.Length;
        string done = $"Line {block.Line} is done.";
        await bash.Input.WriteAsync(Encoding.UTF8.GetBytes($". '{scratch.Write("block.sh", block.Text)}' </dev/null; echo; echo {done}\n"));
        await bash.Input.FlushAsync();
        await Eventually.HoldsAsync(() => bash.HasExited || bash.Out.Contains(done));
        Assert.True(bash.Out.Contains(done), $"{block}: {(bash.HasExited ? await bash.EndedAsync() : "")}");
        return bash.Out[before..];
    }

    private ChildProcess StartBash()
    {
        string[] programs = [ChildProcess.Product("dmine"), ChildProcess.Product("dmine-silo")];
        Directory.CreateSymbolicLink(scratch["work/deploy"], Path.Combine(ReferenceData.RepositoryRoot, "deploy"));
        var started = new ChildProcess("bash", ["-euo", "pipefail"], folder: scratch["work"], variables: new Dictionary<string, string>
        {
            ["PATH"] = string.Join(':', [.. programs.Select(Path.GetDirectoryName), Environment.GetEnvironmentVariable("PATH")]),
            ["HOME"] = scratch.Folder,
            ["DMINE_STORE"] = scratch["store"],
            ["DMINE_HTTP_PORT"] = $"{firstPort}",
            ["DMINE_PEER_PORT"] = $"{firstPort + 1}",
            ["DMINE_GATEWAY_PORT"] = $"{firstPort + 2}",
            ["DMINE_CLUSTER_PORT"] = $"{firstPort + 3}",
        });
        started.Input.Write("trap 'set +e; kill $(jobs -p) 2>/dev/null; wait; deploy/local-cluster.sh stop' EXIT\n"u8);
        return started;
    }

    [GeneratedRegex(@"(?<=(localhost|127\.0\.0\.1):|-port[ =])(8080|11111|30000)\b")]
    private static partial Regex DefaultPort();

    [GeneratedRegex(@"(?:\w+://|--connect[ =](?!\w+://))([^/\s'""]*)")]
    private static partial Regex Address();

    [GeneratedRegex(@"\s// .*")]
    private static partial Regex CSharpComment();
}
