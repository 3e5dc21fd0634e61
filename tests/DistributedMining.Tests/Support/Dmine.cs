using System.Text;
using System.Text.Json;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Tests.Support;

internal sealed record Outcome(int Status, string Out, string Error)
{
    /// <summary>The last object printed under <c>--format json</c>.</summary>
    public JsonElement Json => JsonElement.Parse(Out.TrimEnd().Split('\n')[^1]);

    public JsonElement Result => Status == 0 ? Json.GetProperty("result") : throw new InvalidOperationException($"dmine failed: {Error}");

    public string[] Warnings => [.. Json.GetProperty("warnings").EnumerateArray().Select(warning => warning.GetString())];

    public string[] Notices => Json.TryGetProperty("notices", out JsonElement notices) ? notices.Deserialize<string[]>() : [];
}

/// <summary>Runs the console's commands in this process.</summary>
internal static class Dmine
{
    private static readonly Lazy<Task<MiningClient>> SharedClient = new(() =>
    {
        var store = new Scratch();
        AppDomain.CurrentDomain.ProcessExit += (_, _) => store.Dispose();
        return MiningClient.StartEmbeddedAsync(new EngineOptions { Store = store.Folder, Threads = 2 });
    });

    /// <summary>One embedded silo for all tests. Its store is shared too, so use temporary datasets or <see cref="NewName"/>.</summary>
    public static Task<MiningClient> ClientAsync() => SharedClient.Value;

    public static string NewName() => "t" + Guid.NewGuid().ToString("N");

    /// <summary>Runs a command on the shared silo.</summary>
    public static async Task<Outcome> RunAsync(params object[] arguments) => await RunOnAsync(await ClientAsync(), arguments);

    /// <summary>Runs a command on the shared silo with <c>--format json</c>.</summary>
    public static Task<Outcome> JsonAsync(params object[] arguments) => RunAsync([.. arguments, "--format", "json"]);

    /// <summary>Runs a command on a client or, given null, on the store or cluster that its flags name.</summary>
    public static async Task<Outcome> RunOnAsync(MiningClient client, params object[] arguments)
    {
        CultureInfo.CurrentCulture = CultureInfo.InvariantCulture;
        using MemoryStream output = new(), error = new();
        int status = await CommandLine.RunAsync(Words(arguments), new Terminal(output, error), client, CancellationToken.None);
        return new Outcome(status, Encoding.UTF8.GetString(output.ToArray()), Encoding.UTF8.GetString(error.ToArray()));
    }

    public static string[] Words(object[] arguments) =>
        [.. arguments.Select(argument => Convert.ToString(argument, CultureInfo.InvariantCulture))];
}
