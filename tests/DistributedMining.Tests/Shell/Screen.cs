using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Shell;

/// <summary>A real terminal: a tmux of its own, with dmine on the PATH.</summary>
internal sealed class Screen(Scratch scratch) : IAsyncDisposable
{
    private readonly string socket = scratch[Guid.NewGuid().ToString("N")[..8]];

    public static async Task<Screen> OpenAsync(string shell, Scratch scratch)
    {
        var screen = new Screen(scratch);
        await screen.TmuxAsync("-f", "/dev/null", "new-session", "-d", "-x", 200, "-y", 60, shell);
        return screen;
    }

    public Task<string> ReadAsync() => TmuxAsync("capture-pane", "-p");

    /// <summary>Sends keys, and waits until the screen shows a text.</summary>
    public async Task TypeAsync(string keys, string shown)
    {
        await TmuxAsync(["send-keys", "-H", .. keys.Select(key => $"{(int)key:x}")]);
        string seen = "";
        await Eventually.HoldsAsync(async () => (seen = await ReadAsync()).Contains(shown))
            .ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing | ConfigureAwaitOptions.ContinueOnCapturedContext);
        Assert.True(seen.Contains(shown), $"'{shown}' is not on the screen:\n{seen}");
    }

    /// <summary>Presses Enter apart, since the shell takes keys that come all at once for pasted text.</summary>
    public async Task EnterAsync(string line, string shown)
    {
        await Eventually.HoldsAsync(
            async () => (await ReadAsync()).TrimEnd().Split('\n')[^1].StartsWith("dmine>", StringComparison.Ordinal));
        await TypeAsync(line, line);
        await TypeAsync("\r", shown);
    }

    public async ValueTask DisposeAsync() => await TmuxAsync("kill-server");

    private async Task<string> TmuxAsync(params object[] arguments)
    {
        Outcome outcome = await ChildProcess.RunAsync("tmux", ["-S", socket, .. arguments], new Dictionary<string, string>
        {
            ["PATH"] = $"{Path.GetDirectoryName(ChildProcess.Product("dmine"))}:{Environment.GetEnvironmentVariable("PATH")}",
            ["SHELL"] = "/bin/sh",
            ["HISTFILE"] = "",
            ["DMINE_STORE"] = scratch["store"],
            ["DMINE_HISTORY"] = scratch["history"],
        }, scratch.Folder);
        Assert.True(outcome.Status == 0, outcome.Error);
        return outcome.Out;
    }
}
