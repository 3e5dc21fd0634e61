using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Core.Text;

namespace DistributedMining.Core.Topics;

/// <summary>Finds the mixtures of texts under fixed topics. A model's own rows and new ones go the same way.</summary>
/// <param name="Table">The topics.</param>
/// <param name="Words">The vocabulary.</param>
/// <param name="StripsHtml">Whether texts are HTML.</param>
/// <param name="Names">What the user calls the topics, if anything.</param>
[Stored("TopicReader")]
internal sealed record TopicReader(
    [Stored("Table")] TopicTable Table,
    [Stored("Words")] TextDictionary Words,
    [Stored("StripsHtml")] bool StripsHtml,
    [Stored("Names")] string[]? Names)
{
    public const float Tolerance = 0.0005f;

    private const double MinShareNamed = 0.1;

    /// <summary>False for a model of <see cref="TokenRules.FirstVersion"/>, which also read JSON as it is written.</summary>
    [Stored("HasCurrentTokens", Default = false)]
    public bool HasCurrentTokens { get; init; } = true;

    public TextForm Form => new(StripsHtml, DecodesJson: HasCurrentTokens);

    public Field[] Added =>
    [
        new("_topic", ColumnType.Integer),
        .. Names is null ? [] : new Field[] { new("_topic_name", ColumnType.Text), new("_mixture", ColumnType.Text) },
        .. Enumerable.Range(0, Table.Count).Select(topic => new Field(FormattableString.Invariant($"_p{topic}"), ColumnType.Double)),
    ];

    /// <summary>The columns named, or else <c>text</c>, or else the only text column besides the <paramref name="others"/>.</summary>
    public static int[] TextColumnsOf(Schema schema, string? names, params string?[] others)
    {
        int[] texts = [.. Enumerable.Range(0, schema.Count).Where(column => schema[column].Type == ColumnType.Text)];
        texts = texts.Length > 1 ? [.. texts.Except(others.OfType<string>().Select(schema.IndexOf))] : texts;
        int[] columns = names is not null ? Array.ConvertAll(TextForm.ColumnNames(names, schema), schema.Require)
            : schema.IndexOf("text") >= 0 ? [schema.IndexOf("text")]
            : texts.Length == 1 ? texts
            : throw MiningException.BadInput(texts.Length == 0
                ? "There is no column of texts. Name one with `Text`, or read it as text with `Types = COL=text`."
                : $"There are several text columns: {string.Join(", ", texts.Take(12).Select(text => schema[text].Name))}. "
                    + "Name one with `Text`.");
        return columns.Select(column => schema[column]).FirstOrDefault(field =>
            field.Type is not (ColumnType.Text or ColumnType.Json)) is { } bad
            ? throw MiningException.BadInput(
                $"The column '{bad.Name}' is {bad.TypeName}, not text. Name another with `Text`, or read it with `Types = "
                + $"{bad.Name}=text`.")
            : columns;
    }

    /// <summary>The largest topic, the first among equals, leaving one aside.</summary>
    public static int Largest(ReadOnlySpan<double> mixture, int except = -1)
    {
        int largest = -1;
        for (int topic = 0; topic < mixture.Length; topic++)
        {
            largest = topic != except && (largest < 0 || mixture[topic] > mixture[largest]) ? topic : largest;
        }

        return largest;
    }

    /// <summary>Such as "35% war, 19% romance": the largest topic, and the others that have a tenth.</summary>
    public static string Describe(IReadOnlyList<double> mixture, IReadOnlyList<string> names) => string.Join(", ", Enumerable
        .Range(0, mixture.Count)
        .OrderByDescending(topic => mixture[topic])
        .TakeWhile((topic, rank) => rank == 0 || mixture[topic] >= MinShareNamed)
        .Select(topic => FormattableString.Invariant($"{100 * mixture[topic]:0}% {names[topic]}")));

    public BagsOfWords ToBags(DocumentReader documents, IRowSource rows)
    {
        TokenRules rules = HasCurrentTokens ? TokenRules.Words : TokenRules.FirstVersion;
        return BagReader.Of(documents, 0, rows.RowCount, rules, findsNames: false, rows).ToBags(Words);
    }

    /// <summary>Gives the values of <see cref="Added"/>, if they are wanted.</summary>
    /// <param name="bags">The documents.</param>
    /// <param name="workspace">The task.</param>
    /// <param name="wantsColumns">Whether to make the columns.</param>
    /// <param name="visit">Told of each document that has a known word: its number, its mixture and its tokens.</param>
    public Column[] Read(BagsOfWords bags, IWorkspace workspace, bool wantsColumns, Action<int, double[], long>? visit = null)
    {
        int rows = wantsColumns ? bags.Count : 0;
        workspace.Reserve(LdaInference.BytesFor(Table.Count, bags) + (16L * rows * (Table.Count + 8)));
        var inference = new LdaInference(Table, bags, Tolerance);
        double[] mixture = new double[Table.Count];
        double[][] shares = [.. mixture.Select(_ => new double[rows])];
        ColumnBuilder[] firsts = [.. Added.SkipLast(Table.Count).Select(field => ColumnBuilder.For(field, rows))];
        for (int document = 0; document < bags.Count; document++)
        {
            workspace.Cancellation.ThrowIfCancellationRequested();
            inference.Mix(document);
            inference.GetMixture(mixture);
            if (inference.Length > 0)
            {
                visit?.Invoke(document, mixture, inference.Length);
            }

            if (wantsColumns)
            {
                Append(firsts, inference.Length > 0 ? mixture : null);
                for (int topic = 0; topic < mixture.Length; topic++)
                {
                    shares[topic][document] = mixture[topic];
                }
            }
        }

        return [.. firsts.Select(column => column.Build()), .. shares.Select(column => new DoubleColumn(column))];
    }

    private void Append(ColumnBuilder[] columns, double[]? mixture)
    {
        int? largest = mixture is null ? null : Largest(mixture);
        columns[0].AppendValue((long?)largest);
        if (Names is not null)
        {
            columns[1].AppendValue(largest is int topic ? Names[topic] : null);
            columns[2].AppendValue(mixture is null ? null : Describe(mixture, Names));
        }
    }
}

internal sealed record TopicPredictor(TopicReader Reader, int[] TextColumns) : IPredictor
{
    public Field[] Added => Reader.Added;

    public Column[] Predict(IRowSource rows) =>
        Reader.Read(Reader.ToBags(new DocumentReader(Reader.Form, rows, TextColumns), rows), rows, wantsColumns: true);
}
