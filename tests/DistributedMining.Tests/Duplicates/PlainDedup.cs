using System.Text;
using System.Text.RegularExpressions;

namespace DistributedMining.Tests.Duplicates;

/// <summary>Near-duplicates by the definitions alone: strings, sets and every pair.</summary>
internal static partial class PlainDedup
{
    private const string Unspaced =
        @"\p{IsThai}\p{IsLao}\p{IsMyanmar}\p{IsKhmer}\p{IsHiragana}\p{IsKatakana}\p{IsCJKUnifiedIdeographs}"
        + @"\p{IsCJKUnifiedIdeographsExtensionA}\p{IsCJKCompatibilityIdeographs}\u3005-\u3007";

    public static string[] Tokens(string? text) =>
        [.. Token().Matches((text ?? "").Normalize(NormalizationForm.FormKC).ToLowerInvariant().Replace('ς', 'σ'))
            .Select(match => match.Value)];

    public static HashSet<string> Shingles(string? text, int width = 5)
    {
        string[] tokens = Tokens(text);
        width = Math.Min(width, tokens.Length);
        return [.. Enumerable.Range(0, width == 0 ? 0 : tokens.Length - width + 1).Select(start => string.Join(' ', tokens, start, width))];
    }

    /// <summary>Every pair of at least some Jaccard similarity, by later and then by earlier document.</summary>
    public static List<(int A, int B, double Similarity)> Pairs(IEnumerable<string?> texts, double threshold, int width = 5)
    {
        List<(int, int, double)> pairs = [];
        List<int> sizes = [];
        Dictionary<string, List<int>> holders = [];
        foreach (HashSet<string> shingles in texts.Select(text => Shingles(text, width)))
        {
            int[] shared = new int[sizes.Count];
            foreach (string shingle in shingles)
            {
                List<int> earlier = holders.TryGetValue(shingle, out List<int> known) ? known : holders[shingle] = [];
                earlier.ForEach(a => shared[a]++);
                earlier.Add(sizes.Count);
            }

            for (int a = 0; a < shared.Length; a++)
            {
                if (shared[a] > 0 && (double)shared[a] / (sizes[a] + shingles.Count - shared[a]) is double similarity
                    && similarity >= threshold)
                {
                    pairs.Add((a, sizes.Count, similarity));
                }
            }

            sizes.Add(shingles.Count);
        }

        return pairs;
    }

    /// <summary>The pairs as <c>--pairs</c> lists them: a copy is in one only, with the first of its kind.</summary>
    public static List<(int A, int B, double Similarity)> WithoutCopies(List<(int A, int B, double Similarity)> pairs)
    {
        var firsts = pairs.Where(pair => pair.Similarity == 1).DistinctBy(pair => pair.B).ToDictionary(pair => pair.B, pair => pair.A);
        return [.. pairs.Where(pair => firsts.TryGetValue(pair.B, out int first) ? pair.A == first : !firsts.ContainsKey(pair.A))];
    }

    /// <summary>Each removed document with its earliest kept match.</summary>
    public static List<(int Id, int Keeper, double Similarity)> Removals(List<(int A, int B, double Similarity)> pairs)
    {
        HashSet<int> removed = [];
        return [.. pairs.Where(pair => !removed.Contains(pair.A) && removed.Add(pair.B)).Select(pair => (pair.B, pair.A, pair.Similarity))];
    }

    /// <summary>Each document that is not the earliest of its connected group, with that one.</summary>
    public static List<(int Id, int Keeper)> Groups(int documents, List<(int A, int B, double Similarity)> pairs)
    {
        int[] labels = [.. Enumerable.Range(0, documents)];
        while (pairs.Any(pair => labels[pair.A] != labels[pair.B]))
        {
            pairs.ForEach(pair => labels[pair.A] = labels[pair.B] = Math.Min(labels[pair.A], labels[pair.B]));
        }

        return [.. labels.Index().Where(label => label.Index != label.Item)];
    }

    /// <summary>Words that no other call with another name gives.</summary>
    public static string Words(string name, int count, int from = 0) =>
        string.Join(' ', Enumerable.Range(from, count).Select(word => $"{name}w{word}"));

    // The surrogates are those of the Han planes.
    [GeneratedRegex($@"[\uD840-\uD8BF][\uDC00-\uDFFF]|(?=[\p{{L}}\p{{N}}\p{{M}}])[{Unspaced}]"
        + $@"|[\p{{L}}\p{{N}}-[{Unspaced}]][\p{{L}}\p{{N}}\p{{M}}-[{Unspaced}]]*")]
    private static partial Regex Token();
}
