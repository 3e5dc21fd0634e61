using System.Runtime.CompilerServices;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Text;

/// <summary>Sparse rows of weights by word. Each row's words rise.</summary>
/// <param name="Starts">Where each row's entries start, and the last one's end.</param>
/// <param name="Words">By entry.</param>
/// <param name="Weights">By entry.</param>
internal sealed record TermVectors(int[] Starts, int[] Words, float[] Weights)
{
    public int Count => Starts.Length - 1;

    public long Bytes => 4L * (Starts.Length + (2L * Words.Length));

    public static TermVectors Concat(IEnumerable<(TermVectors Source, int Row)> rows)
    {
        (List<int> starts, List<int> words, List<float> weights) = ([0], [], []);
        foreach ((TermVectors source, int row) in rows)
        {
            words.AddRange(source.WordsOf(row));
            weights.AddRange(source.WeightsOf(row));
            starts.Add(words.Count);
        }

        return new TermVectors([.. starts], [.. words], [.. weights]);
    }

    public ReadOnlySpan<int> WordsOf(int row) => Words.AsSpan(Starts[row]..Starts[row + 1]);

    public ReadOnlySpan<float> WeightsOf(int row) => Weights.AsSpan(Starts[row]..Starts[row + 1]);

    public TermVectors Take(IEnumerable<int> rows) => Concat(rows.Select(row => (this, row)));

    /// <summary>The inverted index: for each word of the vocabulary, the rows that have it.</summary>
    [MethodImpl(Lanes.Hot)]
    public TermVectors Transpose(int vocabulary)
    {
        var byWord = new CountingSort(vocabulary);
        Array.ForEach(Words, byWord.Count);
        byWord.EndCounting();
        var index = new TermVectors(new int[vocabulary + 1], new int[Words.Length], new float[Words.Length]);
        for (int row = 0; row < Count; row++)
        {
            for (int entry = Starts[row]; entry < Starts[row + 1]; entry++)
            {
                int place = byWord.NextPlace(Words[entry]);
                (index.Words[place], index.Weights[place]) = (row, Weights[entry]);
            }
        }

        for (int word = 0; word < vocabulary; word++)
        {
            index.Starts[word + 1] = byWord[word].End.Value;
        }

        return index;
    }
}
