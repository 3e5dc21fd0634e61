using System.Text;

namespace DistributedMining.Core;

/// <summary>Words as a POSIX shell has to be given them.</summary>
internal static class PosixShell
{
    public static string CommandLine(IEnumerable<string> arguments) => string.Join(' ', arguments.Select(Quote).Prepend("dmine"));

    public static string Quote(string word)
    {
        if (word.Length > 0 && word[0] != '=' && word.All(letter => char.IsAsciiLetterOrDigit(letter) || "_-+=%@:,./".Contains(letter)))
        {
            return word;
        }

        if (word.EnumerateRunes().Any(Display.IsUnprintable))
        {
            // A page can't hold these characters as they are, so the shell is given their bytes.
            return "$'" + string.Concat(Encoding.UTF8.GetBytes(word).Select(code =>
                code is >= 32 and < 127 and not (39 or 92) ? ((char)code).ToString() : "\\"
                    + Convert.ToString(code, 8).PadLeft(3, '0'))) + "'";
        }

        return word.Contains('\'') && !word.AsSpan().ContainsAny("\"$`\\!")
            ? $"\"{word}\""
            : $"'{word.Replace("'", "'\\''", StringComparison.Ordinal)}'";
    }
}
