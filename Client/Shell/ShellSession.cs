using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Printing;

namespace DistributedMining.Client.Shell;

/// <summary>Runs one entry after another on a client that stays warm.</summary>
/// <param name="terminal">Where everything is printed.</param>
/// <param name="client">The shell's silo or connection.</param>
/// <param name="defaults">The flags, each with any value, that a command gets unless it has them.</param>
internal sealed class ShellSession(Terminal terminal, MiningClient client, IReadOnlyList<string[]> defaults)
{
    private const string Help = """
        In the shell:
          SELECT ...;              SQL, on any number of lines. Flags follow the semicolon: SELECT ...; --exact
          help COMMAND             The command's flags and an example.
          exit                     Or Ctrl-D. Ctrl-C cancels the job or clears the line; Tab completes.
        """;

    /// <summary>Whether <c>exit</c> was entered.</summary>
    public bool IsOver { get; private set; }

    /// <summary>Runs the commands up to the first that fails, and gives its exit status.</summary>
    public async Task<int> RunAsync(Entry entry, CancellationToken cancellation)
    {
        if (entry.Mistake is { } mistake)
        {
            return Refuse(mistake, entry.Commands[^1]);
        }

        foreach (string[] words in entry.Commands.TakeWhile(_ => !IsOver))
        {
            if (await RunAsync(words, cancellation) is int status and not 0)
            {
                return status;
            }
        }

        return 0;
    }

    /// <summary>Runs a script as its lines arrive, up to the first failure, and gives the exit status.</summary>
    public async Task<int> RunScriptAsync(TextReader script, CancellationToken cancellation)
    {
        for (int line = 0; !IsOver;)
        {
            (Entry? entry, int lines) = await Task.Run(() => Entry.Read(script), cancellation).WaitAsync(cancellation);
            if (entry is null)
            {
                break;
            }

            if (await RunAsync(entry, cancellation) is int status and not 0)
            {
                terminal.Notice($"Stopped at the command on line {line + 1}.");
                return status;
            }

            line += lines;
        }

        return 0;
    }

    private async Task<int> RunAsync(string[] words, CancellationToken cancellation)
    {
        switch (words)
        {
            case ["exit" or "quit"]:
                IsOver = true;
                return 0;
            case ["help"]:
                await RunAsync(["--help"], cancellation);
                terminal.Out.WriteLine(Help);
                terminal.Flush();
                return 0;
            case ["help", .. string[] topic]:
                return await RunAsync([.. topic, "--help"], cancellation);
        }

        ParseResult parsed = CommandLine.Parse(words).Parsed;
        string[] given = [.. parsed.RootCommandResult.Command.Options
            .Where(flag => parsed.GetResult(flag) is { Implicit: false }).Select(flag => flag.Name)];
        string[] line = WithDefaults(words, given);
        // Such a command is run as it would be outside, on a client of its own.
        bool goesElsewhere = given.Contains("--store") || given.Contains("--connect");
        string? setting = given.FirstOrDefault(name => name is "--threads" or "--memory" || CommonFlags.IsConnectionFlag(name));
        if (!goesElsewhere && setting is not null)
        {
            return Refuse($"{setting} can't change while the shell runs. Start it with `dmine shell {setting} ...`.", line);
        }

        return await CommandLine.RunAsync(line, terminal.InShell(), goesElsewhere ? null : client, cancellation);
    }

    /// <summary>They go first, where a flag that lacks its value can't take them for one.</summary>
    private string[] WithDefaults(string[] words, string[] given) =>
        [.. defaults.Where(flag => !given.Contains(flag[0])).SelectMany(flag => flag), .. words];

    private int Refuse(string message, string[] words)
    {
        bool json = CommandLine.AsksForJson(words) || CommandLine.AsksForJson([.. defaults.SelectMany(flag => flag)]);
        terminal.Fail(new JobError(ErrorCodes.Usage, message), json, null);
        terminal.Flush();
        return CommandLine.WrongUsage;
    }
}
