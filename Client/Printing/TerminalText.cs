using System.Text;
using DistributedMining.Core;

namespace DistributedMining.Client.Printing;

/// <summary>A value with a text of its own for people, such as an estimate with its error. It is aligned as a number.</summary>
internal sealed record Figure(string Text);

/// <summary>Values as people read them. Files and JSON keep every digit; a table does not.</summary>
internal static class TerminalText
{
    public static string Format(object? value) => value is Figure figure ? figure.Text : Printable(Display.Cell(value));

    /// <summary>Spells out the characters that would drive a terminal or reorder its line.</summary>
    public static string Printable(string text, bool keepLines = false)
    {
        if (!text.Any(IsUnsafe))
        {
            return text;
        }

        var safe = new StringBuilder();
        foreach (char letter in text)
        {
            safe.Append(letter switch
            {
                '\n' => keepLines ? "\n" : "\\n",
                '\t' => keepLines ? "\t" : "\\t",
                '\r' => "\\r",
                _ => IsUnsafe(letter) ? $"\\u{(int)letter:x4}" : letter.ToString(),
            });
        }

        return safe.ToString();
    }

    private static bool IsUnsafe(char letter) =>
        char.IsControl(letter) || letter is (>= '\u2028' and <= '\u202E') or (>= '\u2066' and <= '\u2069');
}
