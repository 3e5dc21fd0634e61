using System.Numerics;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Topics;

/// <summary>In how many documents each pair of a topic's leading words meet, for NPMI coherence (Lau, Newman and Baldwin, 2014).</summary>
internal sealed class Coherence : ISummary<Coherence>
{
    public const int Words = 10;

    private readonly long[] together;
    private long documents;

    /// <param name="bags">Whole documents.</param>
    /// <param name="leading">Each topic's words, best first.</param>
    public Coherence(BagsOfWords bags, int[][] leading)
    {
        together = new long[leading.Length * Words * Words];

        // For each leading word, a bit for each document that has it.
        int length = (bags.Count + 63) / 64;
        Dictionary<int, ulong[]> sets = [];
        foreach (int[] words in leading)
        {
            Array.ForEach(words[..Math.Min(Words, words.Length)], word => sets.TryAdd(word, new ulong[length]));
        }

        ulong[]?[] byPlace = new ulong[bags.WordCount][];
        for (int place = 0; place < byPlace.Length; place++)
        {
            byPlace[place] = sets.GetValueOrDefault(bags.Words[place]);
        }

        for (int document = 0; document < bags.Count; document++)
        {
            documents += bags.Fitted(document).Length > 0 ? 1 : 0;
            foreach (int place in bags.Fitted(document).Places)
            {
                byPlace[place]?[document >> 6] |= 1UL << document;
            }
        }

        for (int cell = 0; cell < together.Length; cell++)
        {
            (int[] words, int a, int b) = (leading[cell / (Words * Words)], cell / Words % Words, cell % Words);
            if (b <= a && a < words.Length)
            {
                (ulong[] first, ulong[] second) = (sets[words[a]], sets[words[b]]);
                for (int i = 0; i < length; i++)
                {
                    together[cell] += BitOperations.PopCount(first[i] & second[i]);
                }
            }
        }
    }

    public long Documents => documents;

    public Coherence Merge(Coherence other)
    {
        documents += other.documents;
        for (int cell = 0; cell < together.Length; cell++)
        {
            together[cell] += other.together[cell];
        }

        return this;
    }

    /// <summary>The pairs' mean normalised pointwise mutual information: -1 if they never meet, 0 by chance, 1 if they always do.</summary>
    public double Of(int topic)
    {
        (double sum, int pairs) = (0, 0);
        for (int a = 1; a < Words && Share(a, a) > 0; a++)
        {
            for (int b = 0; b < a; b++, pairs++)
            {
                double both = Share(a, b);
                sum += both == 0 ? -1 : both == 1 ? 1 : Math.Log(both / (Share(a, a) * Share(b, b))) / -Math.Log(both);
            }
        }

        return sum / Math.Max(1, pairs);

        double Share(int a, int b) => (double)together[(((topic * Words) + a) * Words) + b] / documents;
    }
}
