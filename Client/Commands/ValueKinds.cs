namespace DistributedMining.Client.Commands;

/// <summary>How a flag's value is written.</summary>
/// <param name="Placeholder">What stands for it in the help.</param>
/// <param name="Expected">What an error says that the flag takes.</param>
/// <param name="Parse">Gives null for any other text.</param>
internal sealed record ValueKind(string Placeholder, string Expected, Func<string, object?> Parse);

internal static class ValueKinds
{
    /// <summary>Null for a type that has no plain spelling.</summary>
    public static ValueKind? Of(Type type, OptionInfo option) => type switch
    {
        { IsEnum: true } => Choice(type),
        _ when type == typeof(int) => new("N", "a whole number", text => Flags.ParseNumber<int>(text)),
        _ when type == typeof(long) => new("N", "a whole number", text => Flags.ParseNumber<long>(text)),
        _ when type == typeof(double) && option.IsShare => new("SHARE", "a share such as 0.05 or 5%", text => Flags.ParseShare(text)),
        _ when type == typeof(double) => new("X", "a number", text => Flags.ParseNumber<double>(text)),
        _ when type == typeof(TimeSpan) => new("TIME", "a time such as 200ms or 2s", text => ParseTime(text)),
        _ when type == typeof(DateTimeOffset) => new("TIMESTAMP", "a time such as 2024-01-31T14:30:00Z", text =>
            DateTimeOffset.TryParse(text, CultureInfo.InvariantCulture, DateTimeStyles.AssumeUniversal, out DateTimeOffset time)
                ? time
                : null),
        _ when type == typeof(string) => new(option.NamesColumns ? "COL" : "TEXT", "a text", text => text),
        _ when type == typeof(Dataset) => new("SOURCE", "a dataset or a path", text => text),
        _ when type == typeof(IReadOnlyList<double>) => new("X,X,...", "numbers between commas", ParseNumbers),
        _ when type == typeof(IReadOnlyList<string>) =>
            new(option.NamesColumns ? "COLS" : "TEXT,...", option.NamesColumns ? "column names between commas" : "a list", Flags.ParseList),
        _ => null,
    };

    /// <summary>One of an enum's members, written in lower case.</summary>
    private static ValueKind Choice(Type type)
    {
        string[] words = Array.ConvertAll(Enum.GetNames(type), word => word.ToLowerInvariant());
        return new ValueKind(
            string.Join('|', words),
            $"one of {string.Join(", ", words)}",
            text => words.Contains(text.ToLowerInvariant()) ? Enum.Parse(type, text, ignoreCase: true) : null);
    }

    private static double[]? ParseNumbers(string text)
    {
        double[] numbers =
            [.. text.Split(',').Select(part => double.TryParse(part, CultureInfo.InvariantCulture, out double x) ? x : double.NaN)];
        return numbers.All(double.IsFinite) ? numbers : null;
    }

    private static TimeSpan? ParseTime(string text)
    {
        int digits = text.AsSpan().LastIndexOfAnyInRange('0', '9') + 1;
        double unit = text[digits..].Trim() switch { "ms" => 0.001, "s" => 1, "m" or "min" => 60, _ => double.NaN };
        return double.TryParse(text[..digits], CultureInfo.InvariantCulture, out double amount) && amount * unit is >= 0 and < 1e9
            ? TimeSpan.FromSeconds(amount * unit)
            : null;
    }
}
