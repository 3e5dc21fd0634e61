using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Formats.Values;

/// <summary>A date format that the user gave, in the notation of strftime or of .NET.</summary>
internal sealed class DatePattern(string pattern)
{
    private static readonly CultureInfo Culture = WithPosixCenturies();

    public bool HasTime { get; } = pattern.AsSpan().ContainsAny('H', 'h');

    /// <summary>The pattern, unless the format only gives an order; and whether the day comes before the month.</summary>
    public static (DatePattern? Pattern, bool? DayFirst) Parse(string format)
    {
        switch (format.ToLowerInvariant())
        {
            case "dmy": return (null, true);
            case "mdy": return (null, false);
            case "ymd": return (new DatePattern("yy/M/d"), null);
            case "iso": return (null, null);
        }

        string pattern = format.Contains('%') ? Regex.Replace(format, "%-?.|.", part => Translate(part.Value, format)) : Loosen(format);
        int day = pattern.IndexOf('d'), month = pattern.IndexOf('M'), year = pattern.IndexOf('y');
        try
        {
            _ = DateTime.UnixEpoch.ToString(pattern, Culture);
        }
        catch (FormatException)
        {
            throw Unknown(format);
        }

        return month < 0 || year < 0 ? throw Unknown(format) : (new DatePattern(pattern), day < 0 || year < month ? null : day < month);
    }

    public bool TryParse(ReadOnlySpan<byte> text, out long microseconds)
    {
        const DateTimeStyles AsUtc = DateTimeStyles.AssumeUniversal | DateTimeStyles.AdjustToUniversal;
        Span<char> chars = stackalloc char[96];
        DateTime time = default;
        bool parsed = Encoding.UTF8.TryGetChars(text, chars, out int length)
            && DateTime.TryParseExact(chars[..length], pattern, Culture, AsUtc, out time);
        microseconds = Epoch.Microseconds(time);
        return parsed;
    }

    private static CultureInfo WithPosixCenturies()
    {
        var culture = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        culture.DateTimeFormat.Calendar = new GregorianCalendar { TwoDigitYearMax = TimeText.LastTwoDigitYear };
        return culture;
    }

    /// <summary>People also write DD/MM/YYYY and dd/mm/yyyy.</summary>
    private static string Loosen(string format)
    {
        string pattern = format.Replace('Y', 'y').Replace('D', 'd');
        return pattern.Contains('M') ? pattern : Regex.Replace(pattern, "(?<![:m])m+(?![:m])", months => months.Value.ToUpperInvariant());
    }

    private static string Translate(string part, string format) =>
        part[0] != '%' ? (char.IsLetter(part[0]) || part is "\\" or "'" or "\"" ? "\\" + part : part)
        : part[^1] switch
        {
            'Y' => "yyyy",
            'y' => "yy",
            'm' => "MM",
            'd' => "dd",
            'e' => "d",
            'b' => "MMM",
            'B' => "MMMM",
            'a' => "ddd",
            'A' => "dddd",
            'H' => "HH",
            'I' => "hh",
            'M' => "mm",
            'S' => "ss",
            'f' => "FFFFFFF",
            'p' => "tt",
            'z' => "K",
            'F' => "yyyy-MM-dd",
            'T' => "HH:mm:ss",
            _ => throw Unknown(format),
        } is var field && part.Length == 3 && field.Length == 2 ? field[..1] : field;

    private static MiningException Unknown(string format) =>
        MiningException.Usage($"`DateFormat` '{format}' is not a format. Give dmy, mdy, or a pattern such as %d/%m/%Y or dd/MM/yyyy.");
}
