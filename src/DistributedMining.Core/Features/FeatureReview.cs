using System.Text.RegularExpressions;
using DistributedMining.Core.Encodings;

namespace DistributedMining.Core.Features;

/// <summary>Refuses default features that are unlikely to be what the user meant, and says which were chosen and left out.</summary>
internal static partial class FeatureReview
{
    // Shorter lists of numbers are more often coordinates or boxes than embeddings.
    private const int MinEmbeddingLength = 8;
    private const int PreviewRows = 1000, PreviewLists = 20;

    private static readonly char[] ListPunctuation = [' ', ',', ';', '[', ']', '(', ')', '{', '}', '"', '\t', '\r', '\n'];

    /// <summary>The features with their kinds, and the notices about them.</summary>
    public static (FeatureColumns[] Features, string[] Notices) Plan(FeatureChoice choice, TablePreview table)
    {
        FeatureColumns[] features = FeatureKinds.Of(choice, DefaultProse(choice, table) ?? choice.Choose(table.Schema), table);
        string[] notices = Check(choice, [.. features.SelectMany(feature => feature.Fields)], table);
        string[] encoded = [.. features.Where(feature => !feature.IsPlain).Select(feature => feature.ToString())];
        return encoded is [] || choice.Metric == Metric.Haversine ? (features, notices) : (features, [
            .. notices,
            $"Encoded: {TablePreview.List(encoded)}."
                + (features.Length > 1 ? " Each feature weighs as one standardised number." : "") + " `Encode` chooses other kinds."]);
    }

    /// <summary>Gives a notice, unless the user chose the features and got them all.</summary>
    public static string[] Check(FeatureChoice choice, Field[] chosen, TablePreview table)
    {
        Field[] leftOut = choice.LeftOut(table.Schema, chosen);
        if (choice.Columns is null)
        {
            RefuseUnusedEmbedding(chosen, leftOut, table);
        }

        if (choice.Columns is null or ["*"] && chosen.All(field => IdColumns.IsId(field, table)))
        {
            throw MiningException.BadInput(
                $"The features would be only {TablePreview.List(chosen)}, and an id says nothing of how alike rows are. "
                + "Name the features with `Columns`, or read a column as numbers with `Types`.");
        }

        string omitted = TablePreview.List([.. leftOut.Select(field => $"'{field.Name}' ({field.TypeName})")]);
        string features = $"Features: {TablePreview.List(chosen)}.";
        if (leftOut.Length > 0)
        {
            return choice.Columns is null
                ? [$"{features} Left out: {omitted}. `Columns` chooses others."]
                : [$"{features} Left out, as they begin with _ or have another part in the job: {omitted}."];
        }

        return choice.Columns is null ? [features] : [];
    }

    /// <summary>The columns of prose, if the user named no features and every numeric column is an id.</summary>
    private static Field[]? DefaultProse(FeatureChoice choice, TablePreview table)
    {
        Field[] candidates = choice.Candidates(table.Schema);
        return choice is { Columns: null, Encode: null, Metric: not Metric.Haversine }
            && candidates.All(field => field.Type != ColumnType.Vector && (!field.IsNumeric || IdColumns.IsId(field, table)))
            && Array.FindAll(candidates, field => EmbeddingLength(field, table) == 0 && TextGuess.IsProse(field, table)) is [_, ..] prose
            ? prose
            : null;
    }

    private static void RefuseUnusedEmbedding(Field[] chosen, Field[] leftOut, TablePreview table)
    {
        int dimension = chosen.Sum(FeatureSpace.Width);
        if (chosen.Any(field => field.Dimension >= MinEmbeddingLength))
        {
            return;
        }

        foreach (Field field in leftOut)
        {
            int length = EmbeddingLength(field, table);
            if (length < MinEmbeddingLength || length <= dimension)
            {
                continue;
            }

            string remedy = field.Type == ColumnType.Vector
                ? $"Choose with `Columns`, as in `Columns = {field.Name}`."
                : $"It is stored as {field.TypeName}: load its rows again with `Types = {field.Name}=vector`, "
                    + "or name other features with `Columns`.";
            throw MiningException.BadInput(
                $"The column '{field.Name}' looks like an embedding, but the features would be {TablePreview.List(chosen)}. {remedy}");
        }
    }

    /// <summary>The length of a column's vectors, however they are stored; 0 if most of its values are none.</summary>
    private static int EmbeddingLength(Field field, TablePreview table)
    {
        if (field.Type is not (ColumnType.Text or ColumnType.Json))
        {
            return field.Dimension;
        }

        int[] lengths = [.. table.Values(field, PreviewRows).OfType<string>()
            .Where(text => text is not ("" or "[]"))
            .Take(PreviewLists)
            .Select(ListLength)
            .Order()];
        return lengths.Length == 0 ? 0 : lengths[lengths.Length / 2];
    }

    /// <summary>How many numbers a text lists. Whole numbers alone are more likely ids or tokens, and count as none.</summary>
    private static int ListLength(string text)
    {
        // Spark writes a vector as an object, with its numbers under "values".
        Match inner = ValuesOfObject().Match(text);
        string list = inner.Success ? inner.Groups[1].Value : text;
        string[] items = list.Split(ListPunctuation, StringSplitOptions.RemoveEmptyEntries);
        bool areNumbers = items.All(item =>
            item is "null" or "..." || double.TryParse(item, NumberStyles.Float, CultureInfo.InvariantCulture, out _));
        return areNumbers && list.Contains('.') ? items.Length : 0;
    }

    [GeneratedRegex("""^\s*\{.*"(?:values|embedding|vector)"\s*:\s*\[([^\]]*)\]""", RegexOptions.Singleline)]
    private static partial Regex ValuesOfObject();
}
