using System.IO.Hashing;
using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using System.Text;
using DistributedMining.Core.Features;
using DistributedMining.Core.Numerics;
using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;
using DistributedMining.Core.Vectors;

namespace DistributedMining.Core.Encodings;

/// <summary>
/// Sublinear TF-IDF of unit length, over the text of one or more columns. Its coordinates are those of latent semantic analysis, again
/// of unit length. Without a basis it has no real coordinate, and rows are compared by their <see cref="Terms"/>.
/// </summary>
/// <param name="inputs">How many columns.</param>
/// <param name="stripsHtml">Whether they hold HTML.</param>
/// <param name="words">The vocabulary.</param>
/// <param name="idf">Each word's inverse document frequency.</param>
/// <param name="basis">For each word in turn, its coordinates; or nothing.</param>
[Stored("TextEncoder")]
internal sealed class TextEncoder(
    [Stored("inputs")] int inputs,
    [Stored("stripsHtml")] bool stripsHtml,
    [Stored("words")] TextDictionary words,
    [Stored("idf")] float[] idf,
    [Stored("basis")] float[] basis) : FeatureEncoder
{
    /// <summary>The basis is fitted to a sample of about so many documents, or tokens.</summary>
    public const int SampleDocuments = 20_000, SampleTokens = 3_000_000;

    // The vocabulary with a basis, which travels with every task, and without.
    private const int MaxWords = 10_000, MaxSparseWords = 200_000;

    private const int Components = 64, StreamComponents = 16, Rounds = 4, FewDocuments = 50;

    [NonSerialized]
    private string? fingerprint;

    public override int Inputs => inputs;

    public override int Width => Math.Max(1, basis.Length / idf.Length);

    public override string Needs => "text";

    public bool IsSparse => basis.Length == 0;

    public int WordCount => idf.Length;

    /// <summary>One without a basis. The smoothing is scikit-learn's.</summary>
    public static TextEncoder Of(int inputs, bool stripsHtml, Vocabulary vocabulary, long documents) => new(
        inputs, stripsHtml, vocabulary.Words,
        Array.ConvertAll(vocabulary.Documents, having => (float)(Math.Log((1.0 + documents) / (1 + having)) + 1)), []);

    /// <summary>A word of one document adds nothing to a basis, but a query may share it.</summary>
    public static WordRules RulesFor(string[] languages, long documents, bool isSparse) => new(
        StopWords.Of(languages), isSparse || documents < FewDocuments ? 1 : 2, documents, DropsNames: false,
        isSparse ? MaxSparseWords : MaxWords);

    /// <summary>One for a stream, from rows at hand. Its basis is short, as a mixture has to learn each coordinate.</summary>
    public static TextEncoder Fit(IRowSource rows, int[] columns, bool stripsHtml, long seed)
    {
        var texts = BagReader.Of(
            new DocumentReader(new TextForm(stripsHtml), rows, columns), 0, rows.RowCount, TokenRules.Words, findsNames: false, rows);
        string[] languages = Languages.Detect(texts.Words, texts.Words.Uses.ToArray().Sum(use => use.Tokens));
        Vocabulary vocabulary = new VocabularyBuilder(RulesFor(languages, rows.RowCount, isSparse: false)).Add(texts.Words).Build();

        // Rows without any word get a vocabulary that no token matches.
        vocabulary = vocabulary.Words.Count > 0 ? vocabulary : vocabulary with { Words = TextDictionary.Of([""]), Documents = [0] };
        TextEncoder sparse = Of(columns.Length, stripsHtml, vocabulary, rows.RowCount);
        return sparse.WithBasis(sparse.Weigh(texts.ToBags(vocabulary.Words)), seed, rows, StreamComponents);
    }

    /// <summary>Adds the leading singular vectors of some documents, by randomised subspace iteration.</summary>
    public TextEncoder WithBasis(TermVectors sample, long seed, IWorkspace workspace, int most = Components)
    {
        int count = Math.Min(most, Math.Min(sample.Count, WordCount));
        workspace.Reserve(sample.Bytes + (6 * Subspace.BytesFor(WordCount, count)));
        Matrix axes = Subspace.Iterate(directions => Scatter(sample, directions, workspace), WordCount, count, Rounds, seed).Vectors;
        return new TextEncoder(inputs, stripsHtml, words, idf, Array.ConvertAll(axes.Transpose().Values, value => (float)value));
    }

    public string Word(int number) => Encoding.UTF8.GetString(words.Entries[number]);

    public override bool Accepts(Field field) => field.Type is ColumnType.Text or ColumnType.Json;

    public override IEnumerable<string> Names(string column) => new NumberEncoder(Width).Names(column);

    /// <summary>Says which encoder read which columns, for caches.</summary>
    public string NameOf(int[] columns) =>
        $"{fingerprint ??= Convert.ToHexString(XxHash128.Hash(Codec.Encode(this)))} of {string.Join(' ', columns)}";

    /// <summary>The weights of a shard's rows.</summary>
    public TermVectors Terms(IRowSource rows, int[] columns) => rows.Cached($"terms {NameOf(columns)}", () =>
    {
        var documents = new DocumentReader(new TextForm(stripsHtml), rows, columns);
        TermVectors terms = Weigh(BagReader.Of(documents, 0, rows.RowCount, TokenRules.Words, findsNames: false, rows).ToBags(words));
        return (terms, terms.Bytes);
    });

    /// <summary>The weights of bags over the vocabulary.</summary>
    [MethodImpl(Lanes.Hot)]
    public TermVectors Weigh(BagsOfWords bags)
    {
        var terms = new TermVectors(new int[bags.Count + 1], new int[bags.EntryCount], new float[bags.EntryCount]);
        for (int row = 0, end = 0; row < bags.Count; terms.Starts[++row] = end)
        {
            BagOfWords bag = bags.Fitted(row);
            Span<int> own = terms.Words.AsSpan(end, bag.Length);
            Span<float> weights = terms.Weights.AsSpan(end, bag.Length);
            for (int i = 0; i < bag.Length; i++, end++)
            {
                own[i] = bags.Words[bag.Places[i]];
                weights[i] = idf[own[i]] * (bag.Counts[i] == 1 ? 1 : 1 + (float)Math.Log(bag.Counts[i]));
            }

            own.Sort(weights);
            double squares = 0;
            foreach (float weight in weights)
            {
                squares += (double)weight * weight;
            }

            TensorPrimitives.Divide(weights, (float)Math.Sqrt(squares), weights);
        }

        return terms;
    }

    public override RowEncoder Open(IRowSource rows, int[] columns)
    {
        if (IsSparse)
        {
            return (_, coordinates) => coordinates.Clear();
        }

        float[] points = rows.Cached($"coordinates {NameOf(columns)}", () =>
        {
            rows.Reserve(4L * rows.RowCount * Width);
            return (Project(Terms(rows, columns)), 4L * rows.RowCount * Width);
        });
        return (row, coordinates) =>
            TensorPrimitives.ConvertChecked<float, double>(points.AsSpan(row * coordinates.Length, coordinates.Length), coordinates);
    }

    public override bool TryEncode(ReadOnlySpan<object?> values, Span<double> coordinates)
    {
        object?[] texts = [.. values];
        Open(MemoryRows.OfText(string.Join("\n\n", texts)), [0])(0, coordinates);
        return texts.All(text => text is null or DBNull or string);
    }

    public override string? Describe(ReadOnlySpan<double> mean) => null;

    public override EncoderDocument ToDocument() => new()
    {
        Kind = stripsHtml ? FeatureKind.Html : FeatureKind.Text,
        Columns = inputs,
        Values = [.. Enumerable.Range(0, WordCount).Select(Word)],
        Idf = idf,
        Basis = basis,
    };

    /// <summary>Multiplies each direction by the documents' matrix, and then by its transpose.</summary>
    [MethodImpl(Lanes.Hot)]
    private static Matrix Scatter(TermVectors documents, Matrix directions, IWorkspace workspace)
    {
        (Matrix byWord, double[] scores) = (directions.Transpose(), new double[directions.Count]);
        var product = new Matrix(byWord.Count, byWord.Dimension);
        for (int row = 0; row < documents.Count; row++)
        {
            workspace.Cancellation.ThrowIfCancellationRequested();
            Array.Clear(scores);
            for (int entry = documents.Starts[row]; entry < documents.Starts[row + 1]; entry++)
            {
                VectorMath.AddScaled(scores, byWord[documents.Words[entry]], documents.Weights[entry]);
            }

            for (int entry = documents.Starts[row]; entry < documents.Starts[row + 1]; entry++)
            {
                VectorMath.AddScaled(product[documents.Words[entry]], scores, documents.Weights[entry]);
            }
        }

        return product.Transpose();
    }

    [MethodImpl(Lanes.Hot)]
    private float[] Project(TermVectors terms)
    {
        (int width, float[] points) = (Width, new float[checked(terms.Count * Width)]);
        for (int row = 0; row < terms.Count; row++)
        {
            Span<float> point = points.AsSpan(row * width, width);
            for (int entry = terms.Starts[row]; entry < terms.Starts[row + 1]; entry++)
            {
                TensorPrimitives.MultiplyAdd(basis.AsSpan(terms.Words[entry] * width, width), terms.Weights[entry], point, point);
            }

            double squares = 0;
            foreach (float value in point)
            {
                squares += (double)value * value;
            }

            TensorPrimitives.Multiply(point, squares > Tolerances.Tie ? (float)(1 / Math.Sqrt(squares)) : 0, point);
        }

        return points;
    }
}
