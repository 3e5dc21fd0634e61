using DistributedMining.Core.Encodings;
using DistributedMining.Core.Features;
using DistributedMining.Core.Streams;

namespace DistributedMining.Jobs.Streams;

/// <summary>A stream's features, and the columns of one source that hold them.</summary>
internal sealed record FeatureBinding(Field[] Features, Field[] Sources)
{
    private const int RowsLookedAt = 1000;

    /// <summary>The features that are no numbers, and stay among the other columns.</summary>
    public Field[] Encoded { get; private init; } = [];

    /// <summary>Which columns were guessed or left out.</summary>
    public string[] Notices { get; private init; } = [];

    /// <param name="options">The stream's.</param>
    /// <param name="known">Its features of numbers, or null if this is its first feed.</param>
    /// <param name="encoded">Its other features.</param>
    /// <param name="first">The source's first rows.</param>
    /// <param name="isTyped">Whether the columns' types are final. If not, a bad value may have made a text of numbers.</param>
    public static FeatureBinding Of(StreamOptions options, Field[]? known, Field[] encoded, Batch first, bool isTyped)
    {
        Schema schema = first.Schema;
        string[] notices = [];
        if (known is null)
        {
            int[] said = [.. FeatureKinds.Parse(options.Encode).Where(each => each.Kind != FeatureKind.Number)
                .Select(each => schema.Require(each.Column))];
            var hoped =
                new Schema(schema.Fields.Select((field, column) => !isTyped && field.Type == ColumnType.Text && !said.Contains(column)
                && IsMeantAsNumbers(first.Columns[column], options.Columns is not null) ? field with { Type = ColumnType.Double } : field));
            var choice = new FeatureChoice
            {
                Columns = options.Columns,
                Exclude = options.Exclude,
                Encode = options.Encode,
                Reserved = [options.TimeColumn],
            };
            Field[] chosen = choice.Choose(hoped);
            notices = Review(choice, chosen, first);
            encoded = [.. chosen.Where(field => !FeatureChoice.CanBeFeature(field) || said.Contains(schema.IndexOf(field.Name)))];
            CheckEncoded(options, choice, chosen, encoded, new Batch(hoped, first.Columns, first.RowCount));
            known = [.. chosen.Except(encoded).Select(field =>
                field.ToPlain() with { Type = field.Type == ColumnType.Vector ? field.Type : ColumnType.Double })];
        }

        // Vectors from an array or a .npy file have no names of their own.
        bool isUnnamed = encoded is [] && known.All(field => schema.IndexOf(field.Name) < 0);
        if (isUnnamed && schema.Fields.Where(field => field.Type == ColumnType.Vector).ToArray() is [Field sole]
            && sole.Dimension == known.Sum(FeatureSpace.Width))
        {
            return new FeatureBinding(known, [sole])
            {
                Notices = [$"The rows lack the features' names, so they are read from '{sole.Name}'."],
            };
        }

        Field[] sources = [.. known.Select(feature => schema.IndexOf(feature.Name) is int column and >= 0
            ? Match(feature, schema[column], isTyped)
            : throw MiningException.BadInput(
                $"The stream's feature '{feature.Name}' is not among the source's columns. "
                + Names.Suggest(feature.Name, schema.Fields.Select(field => field.Name))))];
        return new FeatureBinding(known, sources) { Encoded = encoded, Notices = notices };
    }

    public static MiningException Unlike(Field feature, Field found) => MiningException.BadInput(
        $"The stream needs {FeatureSpace.Describe(feature)} in the column '{found.Name}', which holds {FeatureSpace.Describe(found)}. "
        + "Check the source.");

    /// <summary>The default features that only count the rows, or time them.</summary>
    public IEnumerable<string> Counters(Batch first) => Features.Select(feature => feature.Name).Where(name =>
        first.RowCount >= 20 && first.Schema.IndexOf(name) is int place and >= 0 && first.Columns[place] is IntegerColumn column
        && Enumerable.Range(1, Math.Min(first.RowCount, RowsLookedAt) - 1).All(row => column.Values[row] > column.Values[row - 1]));

    /// <summary>Fails at once on a kind that would fail at the end of the warm-up.</summary>
    private static void CheckEncoded(StreamOptions options, FeatureChoice choice, Field[] chosen, Field[] encoded, Batch first)
    {
        if (FeatureKinds.Of(choice, chosen, TablePreview.Of(first)).Any(columns => !columns.IsPlain)
            && options.Family == MixtureFamily.Poisson)
        {
            throw MiningException.BadInput(
                $"A Poisson stream takes counts, which {TablePreview.List(encoded)} can't be. Create it with other `Columns`.");
        }
    }

    private static string[] Review(FeatureChoice choice, Field[] chosen, Batch first)
    {
        try
        {
            return FeatureReview.Check(choice, chosen, TablePreview.Of(first));
        }
        catch (MiningException doubt)
        {
            throw new MiningException(doubt.Code, $"{doubt.Message} A stream's features are named in `stream create`.");
        }
    }

    private static Field Match(Field feature, Field found, bool isTyped) =>
        FeatureChoice.CanBeFeature(found) && FeatureSpace.Width(found) == FeatureSpace.Width(feature)
            ? found.ToPlain() with { Type = found.Type == ColumnType.Integer ? ColumnType.Double : found.Type }
            : !isTyped && found.Type is ColumnType.Text or ColumnType.Json ? feature : throw Unlike(feature, found);

    /// <summary>Whether most texts are numbers. Codes such as 00501 are not, unless their column was asked for.</summary>
    private static bool IsMeantAsNumbers(Column column, bool wasAskedFor)
    {
        string[] texts = [.. Enumerable.Range(0, Math.Min(column.Length, RowsLookedAt)).Select(column.GetValue).OfType<string>()];
        string[] numbers = [.. texts.Where(text => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out _))];
        bool areCodes = numbers.Any(text => text is ['0', >= '0' and <= '9', ..] || (text.Length > 18 && text.All(char.IsAsciiDigit)));
        return 2 * numbers.Length >= texts.Length && (wasAskedFor || (numbers.Length > 0 && !areCodes));
    }
}
