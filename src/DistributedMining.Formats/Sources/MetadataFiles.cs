using System.Text.Json;
using DistributedMining.Formats.Reading;

namespace DistributedMining.Formats.Sources;

/// <summary>Tells the files that describe a dataset from those that hold its rows.</summary>
internal static class MetadataFiles
{
    private const string State = "state.json", Info = "dataset_info.json", Splits = "dataset_dict.json";
    private const int MaxStateBytes = 16 << 20;

    // The names that only ever describe data: Hugging Face's, Frictionless', Kaggle's and MLCommons'.
    private static readonly string[] Certain =
        [Info, Splits, "dataset_infos.json", "datapackage.json", "dataset-metadata.json", "croissant.json"];

    // These could be tables, so they count as metadata only beside data in another format.
    private static readonly string[] Likely =
        ["metadata", "meta", "manifest", "schema", "info", "config", "features", "state", "stats", "statistics"];

    /// <summary>What Hugging Face's <c>datasets</c> keeps beside the rows: descriptions, and cached results of earlier steps.</summary>
    public static IEnumerable<SourceFile> OfHuggingFace(IEnumerable<SourceFile> files)
    {
        foreach (IGrouping<string, SourceFile> folder in files.GroupBy(file => FileTree.FolderOf(file.Name)))
        {
            SourceFile[] arrows = [.. folder.Where(IsArrow)];
            if (arrows.Length == 0)
            {
                continue;
            }

            SourceFile? state = folder.FirstOrDefault(file => NameOf(file) == State);
            HashSet<string>? listed = state is null ? null : DataFiles(state);
            if (listed?.Except(arrows.Select(NameOf)).FirstOrDefault() is { } missing && state!.RelativePath is not null)
            {
                throw MiningException.BadInput($"{state.Name} lists '{missing}', which is missing. Copy the whole dataset again.");
            }

            bool hasRows = arrows.Any(file => !IsCache(file));
            foreach (SourceFile file in folder)
            {
                bool isStray = listed is null ? hasRows && IsCache(file) : IsArrow(file) && !listed.Contains(NameOf(file));
                if (isStray || NameOf(file) == Info || (listed is not null && file == state))
                {
                    yield return file;
                }
            }
        }
    }

    /// <summary>The files of a folder or glob that by their names describe the others.</summary>
    public static IEnumerable<SourceFile> ByName(IReadOnlyList<SourceFile> tables)
    {
        bool hasData = tables.Any(file => !Describes(file));
        bool hasOtherFormat = tables.Any(file => FileFormat.EndingOf(file.Name) != "json");
        return tables.Where(file => file.RelativePath is not null && (Describes(file) ? hasData : hasOtherFormat && IsLikely(file)));
    }

    /// <summary>Whether the file marks a Hugging Face <c>DatasetDict</c>, which has a folder for each split.</summary>
    public static bool ListsSplits(SourceFile file) => NameOf(file) == Splits;

    public static bool IsCertain(SourceFile file) => Certain.Contains(NameOf(file));

    private static bool Describes(SourceFile file) =>
        IsCertain(file) || NameOf(file) is "metadata.json" or "manifest.json" or "schema.json";

    /// <summary>Such as <c>info.json</c>, <c>sales.schema.json</c> or <c>sales.csv-metadata.json</c>.</summary>
    private static bool IsLikely(SourceFile file) => NameOf(file).ToLowerInvariant().Split('.', '-', '_') switch
    {
        [string word, "json"] => Likely.Contains(word),
        [.., "metadata" or "meta" or "manifest" or "schema", "json"] => true,
        _ => false,
    };

    private static string NameOf(SourceFile file) => Path.GetFileName(file.Name);

    private static bool IsArrow(SourceFile file) => file.Name.EndsWith(".arrow", StringComparison.Ordinal);

    /// <summary>Such as <c>cache-1c80317fa3b1799d.arrow</c>, which <c>map</c> and <c>filter</c> leave.</summary>
    private static bool IsCache(SourceFile file) =>
        NameOf(file).Split('-', '_', '.') is ["cache", { Length: >= 4 } hash, .., "arrow"] && hash.All(char.IsAsciiHexDigit);

    /// <summary>The names of the files with the rows; null if this is some other <c>state.json</c>.</summary>
    private static HashSet<string>? DataFiles(SourceFile state)
    {
        if (state.Length is null or > MaxStateBytes)
        {
            return null;
        }

        try
        {
            using Stream stream = ReadFailures.Guard(state.Name, null, state.Open);
            using JsonDocument json = JsonDocument.Parse(stream);
            if (json.RootElement.TryGetProperty("_indices_data_files", out JsonElement indices) && indices.ValueKind != JsonValueKind.Null
                && indices.GetArrayLength() > 0)
            {
                throw MiningException.BadInput($"{state.Name} selects rows through an indices file, which can't be read. "
                    + "Call flatten_indices() before save_to_disk().");
            }

            JsonElement listed = json.RootElement.GetProperty("_data_files");
            return [.. listed.EnumerateArray().Select(file => file.GetProperty("filename").ToString())];
        }
        catch (Exception failure) when (failure is JsonException or InvalidOperationException or KeyNotFoundException)
        {
            return null;
        }
    }
}
