namespace DistributedMining.Reports.Pages;

/// <summary>Values as a page gives them, whatever the machine's culture.</summary>
internal static class Say
{
    private const int LongestValue = 120;
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    public static string Whole(long count) => count.ToString("N0", Plain);

    /// <summary>Such as "1 row" and "1,204 rows".</summary>
    public static string Count(long count, string noun, string? plural = null) =>
        $"{Whole(count)} {(count == 1 ? noun : plural ?? noun + "s")}";

    public static string Fixed(double number, int decimals) =>
        (Math.Abs(number) * Math.Pow(10, decimals) < 0.5 ? 0 : number).ToString("N" + decimals.ToString(Plain), Plain);

    /// <summary>So many significant digits, though never fewer than its whole part has.</summary>
    public static string Number(double number, int digits = 4) => Math.Abs(number) switch
    {
        0 => "0",
        >= 1e-4 and < 1e15 => number.ToString("#,0." + new string('#', Math.Clamp(digits - 1 - Magnitude(number), 0, 15)), Plain),
        _ => Scientific(number, digits),
    };

    public static string Scientific(double number, int digits) => number.ToString("0." + new string('#', digits - 1) + "e0", Plain);

    /// <summary>The number with this logarithm, even beyond a double's range.</summary>
    public static string PowerOfTen(double power) => power is (>= -4 and < 7) || !double.IsFinite(power) ? Number(Math.Pow(10, power), 2)
        : $"{Number(Math.Pow(10, power - Math.Floor(power)), 2)}e{Math.Floor(power).ToString("0", Plain)}";

    /// <summary>A number with the digits that tell it from others of this spread.</summary>
    public static string Beside(double number, double spread) => spread > 0 ? ToPrecision(number, spread / 4) : Number(number);

    /// <summary>A number to the second digit of its error.</summary>
    public static string ToPrecision(double number, double error) =>
        error is >= 1e-7 and < 1e15 && Math.Abs(number) < 1e15 ? Fixed(number, Math.Max(0, 1 - Magnitude(error))) : Number(number, 6);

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

    /// <summary>A cell, boxed as its column's type says.</summary>
    public static string Value(object? value) => value switch
    {
        null => "NULL",
        string text => Cut(text, LongestValue),
        bool flag => flag ? "true" : "false",
        double number => Number(number, 7),
        DateOnly date => date.ToString("yyyy-MM-dd", Plain),
        DateTime time => time.ToString(time == time.Date ? "yyyy-MM-dd" : "yyyy-MM-dd HH:mm:ss.FFFFFF", Plain),
        double[] vector => $"[{string.Join(", ", vector.Take(4).Select(each => Number(each)))}{(vector.Length > 4 ? ", …" : "")}]",
        // Not grouped: an integer may be a year or an id.
        _ => Convert.ToString(value, Plain) ?? "",
    };

    public static string Word(Enum choice) => choice.ToString().ToLowerInvariant();

    public static string Cut(string text, int length) =>
        text.Length <= length ? text : text[..(length - (char.IsHighSurrogate(text[length - 2]) ? 2 : 1))] + "…";

    /// <summary>As many names as fit a line, and how many more there are.</summary>
    public static string List(IReadOnlyList<string> names, int most = 8)
    {
        int room = 16 * most;
        string[] shown = [.. names.Take(most).Select(name => Cut(name, 40)).TakeWhile(name => (room -= name.Length + 2) >= 0)];
        return string.Join(", ", shown) + (names.Count > shown.Length ? $" and {Whole(names.Count - shown.Length)} more" : "");
    }

    /// <summary>A sentence on what a cap left out, with a space before it; nothing if it left out nothing.</summary>
    public static string LeftOut(int shown, long all, string plural, string which = "first") =>
        all > shown ? $" Only the {which} {Whole(shown)} of {Whole(all)} {plural} are shown." : "";

    /// <summary>A sentence on which rows a picture was drawn from.</summary>
    public static string DrawnFrom(int drawn, long all, string noun = "row") => drawn >= all
        ? $"Drawn from {(all == 1 ? "the" : "all")} {Count(all, noun)}."
        : $"Drawn from a random sample of {Whole(drawn)} of the {Count(all, noun)}.";

    private static int Magnitude(double number) => (int)Math.Floor(Math.Log10(Math.Abs(number)));
}
