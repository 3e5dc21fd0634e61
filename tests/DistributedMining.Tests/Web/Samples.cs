using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Web;

internal static class Samples
{
    /// <summary>Rows of <c>x</c>, <c>y</c>, <c>shop</c> and <c>text</c>: three blobs, and texts of which every tenth is a copy.</summary>
    public static string Table(int rows = 240)
    {
        var random = new Random(5);
        string text = "";
        return "x,y,shop,text\n" + string.Concat(Enumerable.Range(0, rows).Select(row =>
        {
            text = row % 10 == 9 ? text
                : string.Join(' ', Enumerable.Range(0, 12).Select(_ => $"w{(char)('a' + (row % 3))}{(char)('a' + random.Next(20))}"));
            return FormattableString.Invariant($"{(row % 3 * 10) + random.Normal():0.000},{random.Normal():0.000},s{row % 3},{text}\n");
        }));
    }

    /// <summary>A k-means that never ends by itself.</summary>
    public static object Endless(string source) =>
        new { source, k = 8, fuzziness = 2, tolerance = 0, max_iterations = 1_000_000_000 };
}
