using System.Text;

namespace DistributedMining.Client.Printing;

/// <summary>A value with a text of its own for people, such as an estimate with its error. It is aligned as a number.</summary>
internal sealed record Figure(string Text);

/// <summary>Values as people read them. Files and JSON keep every digit; a table does not.</summary>
internal static class Cells
{
    private const int VectorValuesShown = 4;

    public static string Format(object? value) => value switch
    {
        null => "NULL",
        Figure figure => figure.Text,
        string text => Printable(text),
        bool flag => flag ? "true" : "false",
        double number => Format(number),
        DateOnly date => date.ToString("yyyy-MM-dd", CultureInfo.InvariantCulture),
        DateTime time => time.ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", CultureInfo.InvariantCulture),
        double[] vector =>
            $"[{string.Join(", ", vector.Take(VectorValuesShown).Select(Format))}{(vector.Length > VectorValuesShown ? $", … {vector.Length} in all" : "")}]",
        // Not grouped: an integer may be a year or an id.
        _ => Printable(Convert.ToString(value, CultureInfo.InvariantCulture) ?? ""),
    };

    /// <summary>Seven significant digits, without an exponent for ordinary sizes.</summary>
    public static string Format(double number) => Math.Abs(number) is >= 1e-4 and < 1e15
        ? number.ToString("0." + new string('#', Math.Max(0, 6 - (int)Math.Floor(Math.Log10(Math.Abs(number))))),
            CultureInfo.InvariantCulture)
        : number.ToString("G7", CultureInfo.InvariantCulture);

    /// <summary>Such as "1 row" and "1,204 rows".</summary>
    public static string Count(long count, string noun) =>
        string.Create(CultureInfo.InvariantCulture, $"{count:N0} {noun}{(count == 1 ? "" : "s")}");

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
