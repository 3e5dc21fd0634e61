using System.CommandLine;
using DistributedMining.Client.Printing;
using DistributedMining.Core;

namespace DistributedMining.Client.Commands;

/// <summary>Parses a command line, runs its command, and turns the outcome into an exit status.</summary>
internal static class CommandLine
{
    public const int WrongUsage = 2;
    private const int Failed = 1;
    private const int Interrupted = 130;

    // Built once: a flag that commands share remembers every command that it was ever added to.
    private static readonly (RootCommand Root, Dictionary<Command, DmineCommand> Commands) Tree = BuildTree();

    public static RootCommand Root => Tree.Root;

    /// <summary>Looks at the words themselves, since even a line that can't be parsed gets its error in JSON.</summary>
    public static bool AsksForJson(string[] arguments) =>
        arguments.Contains("--format=json") || arguments.Zip(arguments.Skip(1)).Contains(("--format", "json"));

    /// <summary>The command that the arguments name, if any, with their values.</summary>
    public static (DmineCommand? Command, ParseResult Parsed) Parse(string[] arguments)
    {
        // A value that begins with @ is a value, not a file of more arguments.
        var rules = new ParserConfiguration { ResponseFileTokenReplacer = null, EnablePosixBundling = false };
        lock (Tree.Commands)
        {
            ParseResult parsed = Tree.Root.Parse(arguments, rules);
            return (Tree.Commands.GetValueOrDefault(parsed.CommandResult.Command), parsed);
        }
    }

    /// <summary>Refuses a line that is neither a whole command nor a request for the help or the version.</summary>
    public static void Check(string[] arguments, ParseResult parsed)
    {
        if (parsed.Errors.Count > 0 || (parsed.Action is not { Terminating: true }
            && (!Tree.Commands.ContainsKey(parsed.CommandResult.Command) || UnknownWord(arguments, parsed) is not null)))
        {
            throw MiningException.Usage(Explain(arguments, parsed));
        }
    }

    /// <summary>Runs a command on a client of its own, or on one that the caller keeps.</summary>
    public static async Task<int> RunAsync(string[] arguments, Terminal terminal, MiningClient? client, CancellationToken cancellation)
    {
        (DmineCommand? command, ParseResult parsed) = Parse(arguments.Length == 0 ? ["--help"] : arguments);
        await using var run = new Invocation(arguments, parsed, terminal, client, cancellation);
        try
        {
            Check(arguments, parsed);
            if (command is null || parsed.Action is { Terminating: true })
            {
                return parsed.Invoke(new InvocationConfiguration { Output = terminal.Out, Error = terminal.Error });
            }

            run.Report.Prepare();
            Task running = command.RunAsync(run);
            await running.WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
            // An interrupted command has a moment to cancel its job, but a read from a silent pipe never returns.
            await running.WaitAsync(TimeSpan.FromSeconds(run.HasJob ? 10 : 1), CancellationToken.None);
            return run.Status;
        }
        catch (Exception error)
        {
            bool interrupted = cancellation.IsCancellationRequested && error is not MiningException;
            JobError failure = interrupted ? new JobError(ErrorCodes.Cancelled, "Interrupted.") : JobError.From(error);
            terminal.Fail(failure, AsksForJson(arguments), arguments.Contains(CommonFlags.Verbose.Name) ? error.ToString() : null);
            return interrupted ? Interrupted : failure.Code == ErrorCodes.Usage ? WrongUsage : Failed;
        }
        finally
        {
            terminal.Flush();
        }
    }

    private static (RootCommand, Dictionary<Command, DmineCommand>) BuildTree()
    {
        var root = new RootCommand(
            "Data mining for tables, text and vectors: the same answer on any number of machines, with honest errors.");
        root.Directives.Clear();
        Dictionary<Command, DmineCommand> commands = [];
        DmineCommand[] written = Plugins.Create<DmineCommand>();
        foreach (DmineCommand command in written.Concat(PlainJobCommands.Besides(written)).OrderBy(command => command.Section))
        {
            Command parent = command.Parent is not (string name, string description) ? root
                : root.Subcommands.FirstOrDefault(group => group.Name == name) ?? Add(root, new Command(name, description));
            commands[Add(parent, command.Define())] = command;
        }

        CommonFlags.AddTo(root);
        ExampleCommand.ExtendHelp(root);
        return (root, commands);
    }

    private static Command Add(Command parent, Command child)
    {
        parent.Subcommands.Add(child);
        return child;
    }

    /// <summary>The parser would take a misspelt flag for a file's name.</summary>
    private static string? UnknownWord(string[] arguments, ParseResult parsed) => parsed.CommandResult.Command.Arguments
        .SelectMany(argument => parsed.GetResult(argument)?.Tokens ?? [])
        .Select(token => token.Value)
        .FirstOrDefault(word => word is ['-', not (>= '0' and <= '9'), ..] && !word.Any(char.IsWhiteSpace) && !arguments.Contains("--"))
        ?? (parsed.UnmatchedTokens.Count > 0 ? parsed.UnmatchedTokens[0] : null);

    private static string Explain(string[] arguments, ParseResult parsed)
    {
        Command command = parsed.CommandResult.Command;
        string path = string.Join(
            ' ', command.Parents.Append(command).Where(step => step is not RootCommand).Select(step => step.Name).Prepend("dmine"));
        IEnumerable<string> flags = command.Options.Concat(parsed.RootCommandResult.Command.Options)
            .Select(option => option.Name).Distinct();
        string problem = UnknownWord(arguments, parsed) switch
        {
            ['-', _, ..] flag =>
                $"{path} has no flag {flag.Split('=')[0]}. {(Names.Suggest(flag.Split('=')[0], flags) is [.., '?'] near ? near : "")}",
            string word when command.Subcommands.Count > 0 =>
                $"{path} has no command '{word}'. {Names.Suggest(word, command.Subcommands.Select(sub => sub.Name))}",
            string word => $"{path} does not expect '{word}'. Put a pattern or a text with spaces in quotes.",
            null => parsed.Errors.Count > 0 ? parsed.Errors[0].Message : "Name a command.",
        };
        return $"{problem.TrimEnd()} See `{path} --help`.";
    }
}
