using System.CommandLine;
using DistributedMining.Client.Commands;
using DistributedMining.Client.Shell;
using DistributedMining.Core;

namespace DistributedMining.Client.Completion;

/// <summary>Something that could be written next.</summary>
/// <param name="Text">It, from the start of what has been written of it.</param>
/// <param name="Description">What it is.</param>
/// <param name="EndsWord">Whether a space is likely to follow.</param>
internal sealed record Candidate(string Text, string Description = "", bool EndsWord = true);

/// <summary>The ways to finish a word.</summary>
/// <param name="Kept">The start of the word that they all leave alone, such as <c>--by=region,</c>.</param>
/// <param name="Candidates">What could follow that, apart from paths.</param>
/// <param name="TakesPaths">Whether a path could.</param>
internal sealed record Choices(string Kept, Candidate[] Candidates, bool TakesPaths);

/// <summary>Completes command lines. What a flag or an argument takes is known from its placeholder in the help.</summary>
/// <param name="readNames">Lists the store.</param>
internal sealed class Completer(Func<StoreListing?> readNames)
{
    private const string DatasetPrefix = "dataset:";
    private static readonly Candidate[] ShellOnly =
        [new("help", "List the commands."), new("exit", "Leave the shell."), new("SELECT", "Ask in SQL.")];

    /// <summary>Completes the word after the given ones, which begin after <c>dmine</c>.</summary>
    public Choices Complete(IReadOnlyList<string> words, string partial)
    {
        Command command = CommandLine.Root;
        List<string> arguments = [];
        Option? pending = null;
        foreach (string word in words)
        {
            if (pending is not null || word is ['-', _, ..])
            {
                pending = pending is null && FlagOf(command, word) is { Arity.MinimumNumberOfValues: > 0 } flag ? flag : null;
            }
            else if (command.Subcommands.FirstOrDefault(sub => sub.Name == word || sub.Aliases.Contains(word)) is { } sub)
            {
                command = sub;
            }
            else
            {
                arguments.Add(word);
            }
        }

        string kept = "";
        if (pending is null && partial.Split('=', 2) is [['-', ..] name, _] && FlagOf(command, name) is { } joined)
        {
            (pending, kept) = (joined, name + "=");
        }

        Argument? argument = command.Arguments.ElementAtOrDefault(arguments.Count)
            ?? command.Arguments.LastOrDefault(last => last.Arity.MaximumNumberOfValues > 1);
        Choices all = pending is not null ? Values(pending.HelpName ?? "", command, arguments, kept, partial[kept.Length..])
            : partial is ['-', ..] || (argument is null && command.Subcommands.Count == 0) ? new("", Describe(FlagsOf(command)), false)
            : argument is not null ? Values(PlaceholderOf(command, argument), command, arguments, "", partial)
            : new("", Describe(arguments.Count == 0 ? command.Subcommands : []), false);
        return all with { Candidates = Matching(all.Candidates, partial[all.Kept.Length..]) };
    }

    /// <summary>Completes a text of the shell. Each candidate is quoted, and replaces what lies between the start and the caret.</summary>
    public (int Start, Candidate[] Candidates) InShell(string text, int caret)
    {
        var entry = new Entry(text[..caret]);
        if (entry is { EndsInSql: true, FlagsStart: null, IsUnfinished: true })
        {
            return SqlCompleter.Complete(text, entry.LastStart, caret, Datasets());
        }

        int from = entry.FlagsStart ?? entry.LastStart;
        string line = text[from..caret];
        (List<string> words, Word last) = Split(line);
        bool afterSql = entry is { EndsInSql: true };
        words = afterSql ? ["query", "", .. words.Where(_ => entry.FlagsStart is not null)]
            : words is ["dmine" or "help", ..] ? words[1..]
            : words;
        if (afterSql && entry.FlagsStart is null)
        {
            // Two dashes alone would still be a comment.
            int dashes = text[..caret].Length - text[..caret].TrimEnd('-').Length;
            last = new Word(new string('-', dashes), line.Length - dashes, line.Length);
        }

        Choices choices = Complete(words, last.Text);
        string rest = last.Text[choices.Kept.Length..];
        IEnumerable<Candidate> found = choices.Candidates.Concat(Matching(words.Count == 0 ? ShellOnly : [], rest))
            .Concat(choices.TakesPaths ? Paths.Starting(rest) : []);
        return (from + last.Start, [.. found.Select(each => each with { Text = ShellWords.Escape(choices.Kept + each.Text) })]);
    }

    /// <summary>A line's whole words, and the one that is being written at its end, which may be empty.</summary>
    public static (List<string> Words, Word Last) Split(string line)
    {
        List<Word> words = ShellWords.Split(line);
        Word last = words is [.., Word open] && open.End == line.Length ? open : new Word("", line.Length, line.Length);
        return ([.. words.Where(word => word != last).Select(word => ShellWords.Expand(line, word))], last);
    }

    /// <summary>A name with a control character in it is left out, as it would reach the screen.</summary>
    public static Candidate[] Matching(IEnumerable<Candidate> candidates, string start) => [.. candidates
        .Where(candidate => candidate.Text.StartsWith(start, StringComparison.OrdinalIgnoreCase) && !candidate.Text.Any(char.IsControl))
        .DistinctBy(candidate => candidate.Text)];

    public static IEnumerable<Candidate> ColumnsOf(DatasetEntry dataset) =>
        dataset.Columns.Select(field => new Candidate(field.Name, field.Type.ToString().ToLowerInvariant(), EndsWord: false));

    private static IEnumerable<Option> FlagsOf(Command command) =>
        command.Options.Concat(CommandLine.Root.Options.Where(flag => flag.Recursive));

    private static Option? FlagOf(Command command, string word) => FlagsOf(command).FirstOrDefault(flag => flag.Name == word);

    private static Candidate[] Describe(IEnumerable<Symbol> symbols)
    {
        OptionFlags.Describe();
        return [.. symbols.Where(symbol => !symbol.Hidden).Select(symbol => new Candidate(symbol.Name, symbol.Description ?? ""))];
    }

    private static string PlaceholderOf(Command command, Argument argument) =>
        argument.Name == "NAME" && command.Parents.Any(group => group.Name == "stream") ? "STREAM" : argument.HelpName ?? argument.Name;

    private Choices Values(string placeholder, Command command, List<string> arguments, string kept, string partial)
    {
        kept += placeholder == "COLS" ? partial[..(partial.LastIndexOf(',') + 1)]
            : placeholder == "SOURCE" && partial.StartsWith(DatasetPrefix, StringComparison.Ordinal) ? DatasetPrefix
            : "";
        string[] kinds = placeholder.Split('|');
        IEnumerable<Candidate> candidates = kinds.SelectMany(kind => kind switch
        {
            "SOURCE" or "DATASET" => Named(StoreEntryKind.Dataset),
            "MODEL" => Named(StoreEntryKind.Model).Concat(command.Name == "predict" ? Named(StoreEntryKind.Stream) : []),
            "STREAM" => Named(StoreEntryKind.Stream),
            "NAME" or "OLD" when command.Name is "drop" or "rename" => Enum.GetValues<StoreEntryKind>().SelectMany(Named),
            "COL" or "COLS" => Datasets()
                .Where(dataset => arguments.Any(word => Names.Fold(word.Split(DatasetPrefix)[^1]) == Names.Fold(dataset.Name)))
                .SelectMany(ColumnsOf)
                .Select(column => kind == "COL" ? column with { EndsWord = true }
                    : column.Text.Contains(',') ? column with { Text = SqlCompleter.InQuotes(column.Text) }
                    : column),
            [_, ..] when kinds.Length > 1 && !kind.Any(char.IsUpper) => [new Candidate(kind)],
            [char first, .., ':', 'N'] when char.IsLower(first) => [new Candidate(kind[..^1], EndsWord: false)],
            _ => [],
        });
        bool takesPaths = kinds.Any(kind => kind.Split('.')[0] is "SOURCE" or "FILE" or "PATH" or "DIR" or "FOLDER")
            || (command.Name == "predict" && placeholder == "MODEL");
        return new Choices(kept, [.. candidates], takesPaths && !kept.EndsWith(DatasetPrefix, StringComparison.Ordinal));
    }

    private IEnumerable<Candidate> Named(StoreEntryKind kind)
    {
        IEnumerable<string>? names = kind switch
        {
            StoreEntryKind.Dataset => Entries()?.Datasets.Select(entry => entry.Name),
            StoreEntryKind.Model => Entries()?.Models.Select(entry => entry.Name),
            StoreEntryKind.View => Entries()?.Views.Select(entry => entry.Name),
            _ => Entries()?.Streams.Select(entry => entry.Name),
        };
        return names?.Select(name => new Candidate(name, Display.Word(kind))) ?? [];
    }

    private DatasetEntry[] Datasets() => [.. Entries()?.Datasets ?? []];

    private StoreListing? Entries()
    {
        try
        {
            return readNames();
        }
        catch (Exception error) when (error is MiningException or TimeoutException or IOException or UnauthorizedAccessException)
        {
            // The command will say what is wrong with the store.
            return null;
        }
    }
}
