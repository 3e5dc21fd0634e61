using System.Text.RegularExpressions;
using DistributedMining.Core;
using DistributedMining.Reports.Pages;

namespace DistributedMining.Reports.Duplicates;

/// <summary>Marks the words that are not in two texts' longest common subsequence, and shortens the rest.</summary>
internal static partial class Differences
{
    // The table of lengths has the square of this many cells.
    private const int MaxCompared = 2500;
    private const int Context = 8, MaxRun = 50, MaxShown = 170;

    public static (Markup First, Markup Second) Mark(string first, string second)
    {
        (Markup left, Markup right, int shown) = (new(), new(), 0);
        List<Run> runs = Compare(Words(first), Words(second));
        foreach ((int place, Run run) in runs.Index())
        {
            if (shown > MaxShown && !run.IsCommon)
            {
                var rest = Markup.Of($" <i>[and {Display.Count(runs.Skip(place).Count(each => !each.IsCommon), "more difference")}]</i>");
                return (left.Add($"{rest}"), right.Add($"{rest}"));
            }

            (int head, int tail) = !run.IsCommon || runs.Count == 1 ? (MaxRun, 0) : (Context, place == runs.Count - 1 ? 0 : Context);
            left.Add($"{Show(run.First, head, tail, run.IsCommon ? null : "del")}");
            right.Add($"{Show(run.Second, head, tail, run.IsCommon ? null : "ins")}");
            shown += Math.Min(head + tail, Math.Max(run.First.Count, run.Second.Count));
        }

        return (left, right);
    }

    /// <summary>A word or a sign, with the spaces after it. In scripts that have no spaces, each character counts as a word.</summary>
    [GeneratedRegex(@"(?:[\p{L}\p{M}\p{N}-[\u0E00-\u0EFF\u2E80-\u9FFF\uF900-\uFAFF]]{1,40}|[\uD800-\uDBFF][\uDC00-\uDFFF]|\S)\s*")]
    private static partial Regex Word();

    private static string[] Words(string text) => [.. Word().Matches(text.ReplaceLineEndings("\n")).Select(match => match.Value)];

    private static Markup Show(List<string> words, int head, int tail, string? mark)
    {
        bool isWhole = words.Count <= head + tail + 4;
        string start = string.Concat(isWhole ? words : words.Take(head));
        Markup text = mark is null || words.Count == 0 ? Markup.Of($"{start}")
            : Markup.Of($"<{mark}>{start.TrimEnd()}</{mark}>{start[start.TrimEnd().Length..]}");
        return isWhole ? text : text.Add($"<i>[…]</i> {string.Concat(words.TakeLast(tail))}");
    }

    private static List<Run> Compare(string[] first, string[] second)
    {
        Dictionary<string, int> codes = [];
        (int[] a, int[] b) = (Array.ConvertAll(first, Code), Array.ConvertAll(second, Code));
        int start = a.AsSpan().CommonPrefixLength(b), end = 0;
        while (start + end < Math.Min(a.Length, b.Length) && a[^(end + 1)] == b[^(end + 1)])
        {
            end++;
        }

        List<Run> runs = [];
        int i = 0, j = 0;
        Take(start, start, isCommon: true);
        while (i < a.Length - end || j < b.Length - end)
        {
            // Longer texts are compared a window at a time, and only the first half of a window that is not the last is trusted.
            (int fromA, int fromB) = (i, j);
            (int countA, int countB) = (Math.Min(MaxCompared, a.Length - end - i), Math.Min(MaxCompared, b.Length - end - j));
            ushort[,] lengths = Lengths(a.AsSpan(i, countA), b.AsSpan(j, countB));
            int trusted = Math.Max(countA, countB) == MaxCompared ? MaxCompared / 2 : MaxCompared;
            for (int x = 0, y = 0; (x < countA || y < countB) && Math.Max(x, y) < trusted; (x, y) = (i - fromA, j - fromB))
            {
                bool isCommon = x < countA && y < countB && a[i] == b[j];
                bool dropsFirst = y == countB || (x < countA && lengths[x + 1, y] >= lengths[x, y + 1]);
                Take(isCommon || dropsFirst ? 1 : 0, isCommon || !dropsFirst ? 1 : 0, isCommon);
            }
        }

        Take(end, end, isCommon: true);
        return runs;

        int Code(string word) => codes.TryAdd(word.TrimEnd(), codes.Count) ? codes.Count - 1 : codes[word.TrimEnd()];

        void Take(int ofFirst, int ofSecond, bool isCommon)
        {
            if (ofFirst + ofSecond > 0)
            {
                runs.AddRange(runs.Count > 0 && runs[^1].IsCommon == isCommon ? [] : [new Run(isCommon, [], [])]);
                runs[^1].First.AddRange(first.AsSpan(i, ofFirst));
                runs[^1].Second.AddRange(second.AsSpan(j, ofSecond));
                (i, j) = (i + ofFirst, j + ofSecond);
            }
        }
    }

    /// <summary>The longest common subsequence of what follows each pair of places.</summary>
    private static ushort[,] Lengths(ReadOnlySpan<int> a, ReadOnlySpan<int> b)
    {
        ushort[,] lengths = new ushort[a.Length + 1, b.Length + 1];
        for (int x = a.Length - 1; x >= 0; x--)
        {
            for (int y = b.Length - 1; y >= 0; y--)
            {
                lengths[x, y] = a[x] == b[y] ? (ushort)(lengths[x + 1, y + 1] + 1) : Math.Max(lengths[x + 1, y], lengths[x, y + 1]);
            }
        }

        return lengths;
    }

    private sealed record Run(bool IsCommon, List<string> First, List<string> Second);
}
