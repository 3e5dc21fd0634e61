using System.Text;

namespace DistributedMining.Client.Shell;

/// <summary>A word of a command line, without its quoting, and where it stands.</summary>
/// <param name="Text">What the word means.</param>
/// <param name="Start">Its first character's place in the line.</param>
/// <param name="End">The place after its last one.</param>
/// <param name="Open">The quote or backslash that the line's end left open, if any.</param>
internal readonly record struct Word(string Text, int Start, int End, char? Open = null);

/// <summary>The quoting of a POSIX shell, with its comments and <c>~</c>, but no variables or globs.</summary>
internal static class ShellWords
{
    public static List<Word> Split(string line)
    {
        List<Word> words = [];
        for (int place = 0; Next(line, ref place, withinLine: false) is { } word;)
        {
            words.Add(word);
        }

        return words;
    }

    /// <summary>Takes the next word of a text, if there is one.</summary>
    public static Word? Next(string text, ref int place, bool withinLine)
    {
        while (place < text.Length && !(withinLine && text[place] == '\n'))
        {
            if (IsSpace(text[place]) || text.AsSpan(place).StartsWith("\\\n"))
            {
                place += text[place] == '\\' ? 2 : 1;
            }
            else if (text[place] == '#')
            {
                place = text.IndexOf('\n', place) is int newline and >= 0 ? newline : text.Length;
            }
            else
            {
                Word word = Read(text, place);
                place = word.End;
                return word;
            }
        }

        return null;
    }

    /// <summary>Writes a text so that it is read as one word, or as the rest of one.</summary>
    public static string Escape(string text) => string.Concat(text.Select(letter =>
        letter == '\n' ? "'\n'" : IsSpace(letter) || "\\'\"#;|<>&".Contains(letter) ? $"\\{letter}" : $"{letter}"));

    /// <summary>A word as a command gets it: an unquoted <c>~</c> at its start is the home folder.</summary>
    public static string Expand(string line, Word word) => line.AsSpan(word.Start..word.End) is "~" or ['~', '/', ..]
        ? Environment.GetFolderPath(Environment.SpecialFolder.UserProfile) + word.Text[1..]
        : word.Text;

    private static bool IsSpace(char letter) => letter is ' ' or '\t' or '\n' or '\r';

    private static bool IsEscapedInQuotes(ReadOnlySpan<char> rest) => rest is ['"' or '\\' or '$' or '`' or '\n', ..];

    private static Word Read(string line, int start)
    {
        var text = new StringBuilder();
        char? quote = null;
        int place = start;
        for (; place < line.Length && (quote is not null || !IsSpace(line[place])); place++)
        {
            char letter = line[place];
            if (letter == quote || (quote is null && letter is '\'' or '"'))
            {
                quote = quote is null ? letter : null;
            }
            else if (letter == '\\' && quote is null && place + 1 == line.Length)
            {
                return new Word(text.ToString(), start, line.Length, letter);
            }
            else if (letter == '\\' && (quote is null || (quote == '"' && IsEscapedInQuotes(line.AsSpan(place + 1)))))
            {
                place++;
                text.Append(line[place] == '\n' ? "" : line[place]);
            }
            else
            {
                text.Append(letter);
            }
        }

        return new Word(text.ToString(), start, place, quote);
    }
}
