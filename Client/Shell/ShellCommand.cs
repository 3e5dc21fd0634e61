using DistributedMining.Client.Commands;
using DistributedMining.Core;

namespace DistributedMining.Client.Shell;

internal sealed class ShellCommand() : DmineCommand(
    HelpSection.Running, "shell", "Enter SQL and commands, with history and completion, on a silo that stays warm.",
    "dmine shell --memory 4GB")
{
    public override async Task RunAsync(Invocation run)
    {
        UsageRules.Check(
            (run.Terminal.IsInShell, "This is the shell already. Leave it with exit."),
            (run.Get(CommonFlags.Detach), "The shell is no job. Give --detach to the commands in it."));
        MiningClient client = await run.ClientAsync();
        _ = client.WarmUpAsync();
        var session = new ShellSession(run.Terminal, client, [.. Defaults(run)]);
        if (Console.IsInputRedirected)
        {
            // Until the running command has cancelled its job.
            run.HasJob = true;
            using var script = new StreamReader(Console.OpenStandardInput());
            run.Status = await session.RunScriptAsync(script, run.Cancellation);
            return;
        }

        run.Terminal.Notice("Enter SQL that ends with ; or a command. Tab completes, and `help` lists the commands.");
        await using ILineSource lines = LineEditor.IsUsable
            ? new LineEditor(client, History.Prepare(run.Terminal))
            : new PlainLines(run.Terminal);
        await ConverseAsync(run, session, lines);
        // Leaving a cluster that is down takes long, and Ctrl-C must be able to end that.
        run.Terminal.OnInterrupt = null;
    }

    private static async Task ConverseAsync(Invocation run, ShellSession session, ILineSource lines)
    {
        // The terminal itself clears a plain line.
        run.Terminal.OnInterrupt = () => { };
        while (!session.IsOver && await Task.Run(lines.ReadAsync).WaitAsync(run.Cancellation) is { } entry)
        {
            // Not disposed, as a late Ctrl-C may still reach it.
            var interruption = new CancellationTokenSource();
            await using CancellationTokenRegistration ending = run.Cancellation.Register(interruption.Cancel);
            run.Terminal.OnInterrupt = () => _ = interruption.CancelAsync();
            run.HasJob = true;
            await session.RunAsync(entry, interruption.Token);
        }
    }

    private static IEnumerable<string[]> Defaults(Invocation run)
    {
        if (run.Has(CommonFlags.Format))
        {
            yield return [CommonFlags.Format.Name, run.Format.ToString().ToLowerInvariant()];
        }

        if (run.Has(CommonFlags.Seed))
        {
            yield return [CommonFlags.Seed.Name, run.Seed.ToString(CultureInfo.InvariantCulture)];
        }

        if (run.Get(CommonFlags.Verbose))
        {
            yield return [CommonFlags.Verbose.Name];
        }
    }
}
