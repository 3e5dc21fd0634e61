using System.Text;
using System.Text.Unicode;

namespace DistributedMining.Core;

/// <summary>Values as people read them, in the console, reports and messages, whatever the machine's culture.</summary>
internal static class Display
{
    private const int MaxValueLength = 120, CellDigits = 7, VectorValuesShown = 4;
    private const double MaxSkewOfEvenInterval = 1.5;
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    public static string Whole(long count) => count.ToString("N0", Plain);

    /// <summary>Such as "1 row" and "1,204 rows".</summary>
    public static string Count(long count, string noun, string? plural = null) =>
        $"{Whole(count)} {(count == 1 ? noun : plural ?? noun + "s")}";

    public static string Fixed(double number, int decimals) =>
        (Math.Abs(number) * Math.Pow(10, decimals) < 0.5 ? 0 : number).ToString("N" + decimals.ToString(Plain), Plain);

    /// <summary>So many significant digits, though never fewer than its whole part has.</summary>
    public static string Number(double number, int digits = 4) =>
        IsOrdinary(number) ? number.ToString("#," + Pattern(number, digits), Plain) : number == 0 ? "0" : Scientific(number, digits);

    /// <summary>
    /// A number of a table, without separators, so that it can be typed back. It has seven significant digits, or more to keep its cents.
    /// </summary>
    public static string Cell(double number)
    {
        const int Cents = 2, ExactDecimals = 4;
        if (!IsOrdinary(number))
        {
            return number.ToString("G7", Plain);
        }

        string shortest = number.ToString(Plain);
        int point = shortest.IndexOf('.', StringComparison.Ordinal), decimals = Math.Max(Cents, CellDigits - 1 - Magnitude(number));
        return !shortest.Contains('E', StringComparison.Ordinal) && (point < 0 || shortest.Length - point - 1 <= ExactDecimals)
            ? shortest
            : number.ToString("F" + decimals.ToString(Plain), Plain).TrimEnd('0').TrimEnd('.');
    }

    public static bool IsRounded(double number) => double.IsFinite(number) && double.Parse(Cell(number), Plain) != number;

    public static string Scientific(double number, int digits) => number.ToString("0." + new string('#', digits - 1) + "e0", Plain);

    /// <summary>The number with this logarithm, even beyond a double's range.</summary>
    public static string PowerOfTen(double power) => power is (>= -4 and < 7) || !double.IsFinite(power) ? Number(Math.Pow(10, power), 2)
        : $"{Number(Math.Pow(10, power - Math.Floor(power)), 2)}e{Math.Floor(power).ToString("0", Plain)}";

    /// <summary>A number with the digits that tell it from others of this spread.</summary>
    public static string Beside(double number, double spread) => spread > 0 ? ToPrecision(number, spread / 4) : Number(number);

    /// <summary>A number to the second digit of its error.</summary>
    public static string ToPrecision(double number, double error) =>
        error is >= 1e-7 and < 1e15 && Math.Abs(number) < 1e15 ? Fixed(number, DecimalsFor(error)) : Number(number, 6);

    public static string WithError(double number, double error) =>
        error > 0 && double.IsFinite(error) ? $"{ToPrecision(number, error)} ± {ToPrecision(error, error)}" : Number(number);

    /// <summary>Never rounded to none or all.</summary>
    public static string Percent(double share) => share switch
    {
        double.NaN => "–",
        > 0 and < 0.00001 => "<0.001%",
        > 0.99999 and < 1 => ">99.999%",
        (> 0 and < 0.001) or (> 0.999 and < 1) => (100 * share).ToString("0.###", Plain) + "%",
        _ => (100 * share).ToString("#,0.#", Plain) + "%",
    };

    /// <summary>A value of a table, boxed as its column's type says. A number that is rounded here is marked.</summary>
    public static string Cell(object? value) => value switch
    {
        null => "NULL",
        bool flag => flag ? "true" : "false",
        double number => Mark(IsRounded(number)) + Cell(number),
        DateTimeOffset instant => instant.ToString("yyyy-MM-dd HH:mm:ss.FFFFFFzzz", Plain),
        TimeOnly time => time.ToString("HH:mm:ss.FFFFFFF", Plain),
        byte[] bytes => Utf8.IsValid(bytes) ? Encoding.UTF8.GetString(bytes) : Convert.ToHexStringLower(bytes),
        DateOnly date => date.ToString("yyyy-MM-dd", Plain),
        DateTime time => time.ToString("yyyy-MM-dd HH:mm:ss.FFFFFF", Plain),
        double[] vector =>
            Mark(vector.Take(VectorValuesShown).Any(IsRounded)) + $"[{string.Join(", ", vector.Take(VectorValuesShown).Select(Cell))}"
            + (vector.Length > VectorValuesShown ? $", … {vector.Length} in all]" : "]"),
        // Not grouped: an integer may be a year or an id.
        _ => Convert.ToString(value, Plain) ?? "",
    };

    /// <summary>A <see cref="Cell(object?)"/> for a label or a page, where it may be cut and grouped.</summary>
    public static string Value(object? value) => value switch
    {
        string text => Cut(text, MaxValueLength),
        double number => Number(number, CellDigits),
        DateTime time when time == time.Date => Cell(DateOnly.FromDateTime(time)),
        _ => Cell(value),
    };

    /// <summary>
    /// An estimate with as many digits as its error leaves meaning: <c>1,234 ± 12</c>, or with both ends if they are far from even.
    /// </summary>
    public static string Estimate(double value, double? low, double? high, bool isWhole)
    {
        (double below, double above) = (value - low ?? double.NaN, high - value ?? double.NaN);
        double reach = Math.Max(below, above), scale = reach > 0 ? reach : Math.Abs(value) / 100;
        int decimals = isWhole || !(scale > 0) ? 0 : DecimalsFor(scale);
        return reach <= MaxSkewOfEvenInterval * Math.Min(below, above) || (reach <= 1 && isWhole)
            ? $"{Text(value)} ± {Text(reach)}"
            : $"{Text(value)} [{Text(low)}, {Text(high)}]";

        string Text(double? number) => number switch
        {
            null => "?",
            double known when decimals > 9 || Math.Abs(known) >= 1e18 => Cell(known),
            double known => known.ToString($"N{decimals}", Plain),
        };
    }

    /// <summary>Whether a character would reorder the text around it, or has no place in XML.</summary>
    public static bool IsUnprintable(Rune letter) => (Rune.IsControl(letter) && letter.Value is not ('\n' or '\t'))
        || letter.Value is (>= 0x2028 and <= 0x202E) or (>= 0x2066 and <= 0x2069) or 0xFFFE or 0xFFFF;

    public static string Word(Enum choice) => choice.ToString().ToLowerInvariant();

    public static string Cut(string text, int length) =>
        text.Length <= length ? text : text[..(length - (char.IsHighSurrogate(text[length - 2]) ? 2 : 1))] + "…";

    /// <summary>As many names as fit a line, and how many more there are.</summary>
    public static string List(IReadOnlyList<string> names, int maxCount = 8)
    {
        List<string> shown = [];
        int room = 16 * maxCount;
        foreach (string name in names.Take(maxCount).Select(name => Cut(name, 40)))
        {
            room -= name.Length + 2;
            if (room < 0)
            {
                break;
            }

            shown.Add(name);
        }

        return string.Join(", ", shown) + (names.Count > shown.Count ? $" and {Whole(names.Count - shown.Count)} more" : "");
    }

    private static string Mark(bool isRounded) => isRounded ? "≈" : "";

    /// <summary>Whether a number reads well without an exponent.</summary>
    private static bool IsOrdinary(double number) => Math.Abs(number) is >= 1e-4 and < 1e15;

    private static string Pattern(double number, int digits) => "0." + new string('#', Math.Clamp(digits - 1 - Magnitude(number), 0, 15));

    private static int DecimalsFor(double error) => Math.Max(0, 1 - Magnitude(error));

    private static int Magnitude(double number) => (int)Math.Floor(Math.Log10(Math.Abs(number)));
}
