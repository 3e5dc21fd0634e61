using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Features;

/// <summary>Seeded rows of three segments, which differ in a column of each type but <c>spend</c>.</summary>
internal static class MixedRows
{
    public static readonly string[] Plans = ["free", "pro", "team"];
    public static readonly string[][] Words =
        [["apple", "pear", "plum", "melon"], ["bolt", "drill", "screw", "wrench"], ["oboe", "viola", "flute", "cello"]];
    public static readonly int[] Hours = [0, 8, 16];

    // The first lies on the date line.
    public static readonly (double Latitude, double Longitude)[] Places = [(-17, 180), (52, 13), (40, -74)];

    public static Customer[] Records(int count, int seed = 1)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(row => (Row: row, Segment: row % 3)).Select(each => new Customer(
            Plans[each.Segment],
            each.Segment == 1,
            new DateTime(2024, 3, 2).AddDays(random.Next(60)).AddHours(Hours[each.Segment]).AddMinutes(random.Next(-60, 61)),
            string.Join(' ', random.GetItems(Words[each.Segment], 8)) + FormattableString.Invariant($" and the w{each.Row}"),
            Math.Round(50 + (10 * random.Normal()), 2),
            Math.Round(Places[each.Segment].Latitude + (0.2 * random.Normal()), 5),
            Math.Round(Math.IEEERemainder(Places[each.Segment].Longitude + (0.2 * random.Normal()), 360), 5),
            "s" + (char)('0' + each.Segment)))];
    }

    public static string Csv(int count, int seed = 1) =>
        "plan,active,at,note,spend,lat,lon,segment\n" + string.Concat(Records(count, seed).Select(row =>
        FormattableString.Invariant(
            $"{row.Plan},{row.Active},{row.At:yyyy-MM-dd HH:mm:ss},{row.Note},{row.Spend},{row.Lat},{row.Lon},{row.Segment}\n")));

    public sealed record Customer(string Plan, bool Active, DateTime At, string Note, double Spend, double Lat, double Lon, string Segment);
}
