using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Client.Shell;

/// <summary>What a text that was typed or piped into the shell asks for: SQL statements and commands, in any order.</summary>
internal sealed partial class Entry
{
    private readonly string text;
    private int place;

    public Entry(string text)
    {
        this.text = text;
        while ((place += Gap().Match(text, place).Length) < text.Length)
        {
            LastStart = place;
            EndsInSql = SqlStart().IsMatch(text, place);
            if (EndsInSql)
            {
                ReadSql();
            }
            else
            {
                ReadCommand([]);
            }
        }
    }

    /// <summary>The command lines. A statement is one of <c>query</c>.</summary>
    public List<string[]> Commands { get; } = [];

    /// <summary>Whether a statement lacks its semicolon, or a command its closing quote or its next line.</summary>
    public bool IsUnfinished { get; private set; }

    /// <summary>Why it can't be run as it is.</summary>
    public string? Mistake { get; private set; }

    /// <summary>Where the last statement or command begins.</summary>
    public int LastStart { get; private set; }

    public bool EndsInSql { get; private set; }

    /// <summary>Where the flags after the last statement begin, if it has any.</summary>
    public int? FlagsStart { get; private set; }

    /// <summary>Reads lines until they make a whole entry or there are no more. The entry is null if there were none.</summary>
    public static (Entry? Entry, int Lines) Read(TextReader input)
    {
        var text = new StringBuilder();
        Entry? entry = null;
        int lines = 0;
        while (entry is not { IsUnfinished: false } && input.ReadLine() is { } line)
        {
            text.Append(lines > 0 ? "\n" : "").Append(line);
            lines++;
            // A long statement is not parsed again for each of its lines.
            bool staysOpen = entry is { EndsInSql: true, FlagsStart: null } && !line.Contains(';') && !line.Contains("*/");
            entry = staysOpen ? entry : new Entry(text.ToString());
        }

        return (entry is { IsUnfinished: true } ? new Entry(text.ToString()) : entry, lines);
    }

    // `--exact` is a flag and `-- exact` a comment.
    [GeneratedRegex(@"\G([\s;\uFEFF]+|#.*|--(?![a-z]).*|/\*(?s:.*?)\*/)*")]
    private static partial Regex Gap();

    // With the statements that are not supported, which the SQL parser has the words for. `describe` and `drop` are commands too.
    [GeneratedRegex(
        @"\G(\(|/\*|(select|with|from|values|pivot|unpivot|explain|summarize|show|insert|update|delete|truncate|create|copy|alter|merge"
            + @"|begin|(?-i:DESCRIBE|DROP)|describe\s+(select|with|from))\b|describe\s+\(|drop\s+(table|view)\s+[\w""])",
        RegexOptions.IgnoreCase)]
    private static partial Regex SqlStart();

    [GeneratedRegex(@"\G[ \t]*(?=--?[a-z])")]
    private static partial Regex SpaceBeforeFlag();

    private void ReadSql()
    {
        int? end = FindSemicolon(text[place..]) + place;
        string[] query = ["query", text[place..(end ?? text.Length)]];
        (place, IsUnfinished, FlagsStart) = (end + 1 ?? text.Length, end is null, null);
        if (SpaceBeforeFlag().IsMatch(text, place))
        {
            FlagsStart = place;
            ReadCommand(query);
        }
        else
        {
            Commands.Add(query);
        }
    }

    private static int? FindSemicolon(string sql)
    {
        // Not by the lexer, which stops at a mistake: the statement must end before that is reported.
        for (Match part = SqlPart().Match(sql); part.Success; part = part.NextMatch())
        {
            if (part.ValueSpan is ";")
            {
                return part.Index;
            }
        }

        return null;
    }

    [GeneratedRegex("""'[^']*'?|"[^"]*"?|--.*|/\*(?s:.*?)(\*/|\z)|;""")]
    private static partial Regex SqlPart();

    /// <summary>A command ends with its line, or with a word that ends in an unquoted semicolon.</summary>
    private void ReadCommand(string[] before)
    {
        List<string> words = [.. before];
        while (ShellWords.Next(text, ref place, withinLine: true) is { } word)
        {
            ReadOnlySpan<char> written = text.AsSpan(word.Start..word.End);
            bool ends = word.Open is null && written.EndsWith(';') && !written.EndsWith("\\;");
            IsUnfinished = word.Open is not null;
            Mistake ??= word.Open is '\'' or '"' ? $"A quote never ends. Close it with {word.Open}."
                : written is "|" or "<" or ">" or ">>" or "&" or "&&" or "||"
                    ? $"The shell has no '{written}'. Write rows to a file with --out, and put a condition in quotes."
                : null;
            if (written is not (";" or "\\"))
            {
                words.Add(ShellWords.Expand(text, ends ? word with { Text = word.Text[..^1] } : word));
            }

            if (ends)
            {
                break;
            }
        }

        // An example can be pasted as it is.
        Commands.Add(words is ["dmine", ..] ? [.. words[1..]] : [.. words]);
    }
}
