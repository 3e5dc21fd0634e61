using System.Runtime.CompilerServices;
using DistributedMining.Core.Randomness;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Topics;

/// <summary>
/// Latent semantic analysis (Deerwester et al., 1990).
/// Places documents by their tf-idf vectors, projected on the leading singular vectors. Subspace iteration finds those only
/// up to a rotation, which k-means doesn't notice.
/// </summary>
internal sealed class Embedding
{
    public const int MaxDimensions = 100;

    // The vocabulary's first words, which are the commonest.
    private const int MaxWords = 30_000;
    private const int Iterations = 4;

    private readonly int[] starts, words;
    private readonly float[] weights;
    private readonly int wordCount;

    [MethodImpl(Lanes.Hot)]
    private Embedding(BagsOfWords sample)
    {
        wordCount = Math.Min(sample.WordCount, MaxWords);
        double[] rarity = new double[sample.WordCount];
        for (int document = 0; document < sample.Count; document++)
        {
            foreach (int word in sample.Fitted(document).Places)
            {
                rarity[word]++;
            }
        }

        for (int word = 0; word < rarity.Length; word++)
        {
            rarity[word] = 1 + Math.Log((1 + sample.Count) / (1 + rarity[word]));
        }

        (starts, words, weights) = (new int[sample.Count + 1], new int[sample.EntryCount], new float[sample.EntryCount]);
        for (int document = 0, next = 0; document < sample.Count; starts[++document] = next)
        {
            BagOfWords bag = sample.Fitted(document);
            double squares = 0;
            for (int i = 0; i < bag.Length; i++)
            {
                if (bag.Places[i] < wordCount)
                {
                    double weight = Math.Sqrt(bag.Counts[i]) * rarity[bag.Places[i]];
                    (words[next], weights[next++]) = (bag.Places[i], (float)weight);
                    squares += weight * weight;
                }
            }

            float scale = (float)(1 / Math.Sqrt(squares));
            for (int entry = starts[document]; entry < next; entry++)
            {
                weights[entry] *= scale;
            }
        }
    }

    public static long BytesFor(BagsOfWords sample, int dimensions) =>
        (8L * sample.EntryCount) + (8L * dimensions * ((3L * Math.Min(sample.WordCount, MaxWords)) + sample.Count));

    /// <summary>A point of length 1 for each document of a sample whose places are the vocabulary's numbers.</summary>
    public static Matrix Of(BagsOfWords sample, int dimensions, RowRandom random, CancellationToken cancellation)
    {
        var embedding = new Embedding(sample);
        Matrix points = new(sample.Count, dimensions), axes = new(embedding.wordCount, dimensions), columns = new(dimensions, axes.Count);
        for (int cell = 0; cell < points.Values.Length; cell++)
        {
            points.Values[cell] = random.Uniform(cell) - 0.5;
        }

        for (int iteration = 0; iteration < Iterations; iteration++)
        {
            cancellation.ThrowIfCancellationRequested();
            embedding.Multiply(points, axes, toWords: true);
            Transpose(axes, columns);
            GramSchmidt.Orthonormalize(columns, twice: false);
            Transpose(columns, axes);
            embedding.Multiply(points, axes, toWords: false);
        }

        for (int document = 0; document < points.Count; document++)
        {
            GramSchmidt.Normalize(points[document]);
        }

        return points;
    }

    private static void Transpose(Matrix source, Matrix destination)
    {
        (double[] from, double[] to, int rows, int columns) = (source.Values, destination.Values, source.Count, source.Dimension);
        for (int row = 0; row < rows; row++)
        {
            for (int column = 0; column < columns; column++)
            {
                to[(column * rows) + row] = from[(row * columns) + column];
            }
        }
    }

    /// <summary>Sets the axes to Xᵀ·points, or the points to X·axes.</summary>
    [MethodImpl(Lanes.Hot)]
    private void Multiply(Matrix points, Matrix axes, bool toWords)
    {
        Array.Clear(toWords ? axes.Values : points.Values);
        for (int document = 0; document < points.Count; document++)
        {
            Span<double> point = points[document];
            for (int entry = starts[document]; entry < starts[document + 1]; entry++)
            {
                Span<double> axis = axes[words[entry]];
                VectorMath.AddScaled(toWords ? axis : point, toWords ? point : axis, weights[entry]);
            }
        }
    }
}
