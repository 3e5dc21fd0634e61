using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Clustering.Scores;

/// <summary>Each cluster's rows, and the sums of their weights by word. They are whole numbers, which merge in any order.</summary>
/// <param name="Sizes">The rows of each cluster, and last those of none.</param>
/// <param name="Sums">By the cluster's place there times the vocabulary, plus the word.</param>
internal sealed record ClusterTerms(long[] Sizes, Dictionary<long, long> Sums) : ISummary<ClusterTerms>
{
    public ClusterTerms Merge(ClusterTerms other)
    {
        TensorPrimitives.Add<long>(Sizes, other.Sizes, Sizes);
        foreach ((long cell, long sum) in other.Sums)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(Sums, cell, out _) += sum;
        }

        return this;
    }
}

/// <summary>Finds the words whose mean TF-IDF weight in a cluster most exceeds that in the other rows.</summary>
internal sealed record TellingWords(ClusterRule Rule) : IPass<ClusterTerms>
{
    private const int WordsEach = 10, MaxClusters = 2000;
    private const float Unit = 1 << 20;

    /// <summary>Null for more than 2,000 clusters.</summary>
    public static async Task<string[][]?> FindAsync(IPassRunner runner, FeatureSpace space, ClusterRule rule)
    {
        if (rule.Count > MaxClusters)
        {
            return null;
        }

        var text = (TextEncoder)space.Text!.Encoder;
        (long[] sizes, Dictionary<long, long> sums) = await runner.ReduceAsync(space, new TellingWords(rule));
        (long[] totals, long rows) = (new long[text.WordCount], sizes.Sum());
        var byCluster =
            sums.ToLookup(cell => (int)(cell.Key / totals.Length), cell => (Word: (int)(cell.Key % totals.Length), Sum: cell.Value));
        foreach ((int word, long sum) in byCluster.SelectMany(own => own))
        {
            totals[word] += sum;
        }

        return [.. Enumerable.Range(0, rule.Count).Select(cluster => byCluster[cluster]
            .Select(own => (own.Word, Excess:
                ((double)own.Sum / sizes[cluster]) - ((double)(totals[own.Word] - own.Sum) / Math.Max(1, rows - sizes[cluster]))))
            .Where(own => own.Excess > 0).OrderByDescending(own => own.Excess).ThenBy(own => own.Word)
            .Take(WordsEach).Select(own => text.Word(own.Word)).ToArray())];
    }

    [MethodImpl(Lanes.Hot)]
    public ClusterTerms Run(PointShard shard)
    {
        (var text, TermVectors terms) = ((TextEncoder)shard.Space.Text!.Encoder, shard.Space.TermsOf(shard.Rows));
        shard.Rows.Reserve(48 * Math.Min(terms.Words.Length, (Rule.Count + 1L) * text.WordCount));
        var found = new ClusterTerms(new long[Rule.Count + 1], []);
        foreach ((int point, int label) in Rule.Assign(shard, AssignmentDetail.OwnProbability).Labels.Index())
        {
            (long place, int row) = (label < 0 ? Rule.Count : label, shard.Position(point));
            found.Sizes[place]++;
            for (int entry = terms.Starts[row]; entry < terms.Starts[row + 1]; entry++)
            {
                CollectionsMarshal.GetValueRefOrAddDefault(found.Sums, (place * text.WordCount) + terms.Words[entry], out _) +=
                    (long)(terms.Weights[entry] * Unit);
            }
        }

        return found;
    }
}
