namespace DistributedMining.Core;

/// <summary>Sizes as users write them: <c>512MB</c>, <c>4GB</c>. The units are powers of 1,024.</summary>
internal static class Sizes
{
    private static readonly string[] Units = ["B", "KB", "MB", "GB", "TB"];

    public static long Parse(string text, string setting)
    {
        string upper = text.Trim().ToUpperInvariant(), number = upper.TrimEnd("KMGTIB".ToCharArray());
        string unit = upper[number.Length..].Replace("I", "", StringComparison.Ordinal).TrimEnd('B') + "B";
        int power = Array.IndexOf(Units, unit);
        return power > 0 && double.TryParse(number, NumberStyles.Float, CultureInfo.InvariantCulture, out double value)
            && value is > 0 and < 1e6
            ? (long)(value * Math.Pow(1024, power))
            : throw MiningException.Usage($"{setting} takes a size such as 512MB or 4GB, not '{text}'.");
    }

    public static string Format(long bytes)
    {
        int power = Math.Min(Units.Length - 1, (int)long.Log2(Math.Max(1, bytes)) / 10);
        return string.Create(CultureInfo.InvariantCulture, $"{bytes / Math.Pow(1024, power):0.#}{Units[power]}");
    }
}
