using System.Collections;
using System.Collections.Concurrent;
using System.Reflection;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Tables;

namespace DistributedMining.Core.Features;

/// <summary>Gives one of a program's own records its coordinates, in the source's units. Threads may share it.</summary>
internal sealed class RecordEncoder(FeatureSpace space)
{
    /// <summary>The most coordinates that a caller should keep on its stack.</summary>
    public const int MaxOnStack = 2048;

    private readonly FeaturePart[] parts = space.Parts();
    private readonly ConcurrentDictionary<(Type Type, string Name), PropertyInfo?> properties = new();

    /// <summary>Reads features that are all numbers, or a place's two degrees.</summary>
    public void Read(ReadOnlySpan<double> features, Span<double> point)
    {
        if (space.IsGeodesic && features is [double latitude, double longitude])
        {
            new PlaceEncoder().TryEncode([latitude, longitude], point);
        }
        else if (space.Encoders is null && features.Length == point.Length)
        {
            features.CopyTo(point);
        }
        else
        {
            throw MiningException.BadInput(space.Encoders is null || space.IsGeodesic
                ? $"The model takes {(space.IsGeodesic ? 2 : point.Length)} features, and was given {features.Length}."
                : "Not all of the model's features are numbers. Give it a record: a dictionary, or an object with their names.");
        }
    }

    public void Read(object record, Span<double> point)
    {
        foreach (FeaturePart part in parts)
        {
            object? first = ValueOf(record, part.Fields[0].Name);
            ReadOnlySpan<object?> values = part.Fields.Length == 1 ? new ReadOnlySpan<object?>(in first) : ValuesOf(record, part.Fields);
            if (!part.Encoder.TryEncode(values, point[part.Coordinates]))
            {
                throw MiningException.BadInput($"The model needs {part.Encoder.Needs} in '{part.Name}', but the record has "
                    + $"{string.Join(" and ", values.ToArray().Select(value => value?.GetType().Name ?? "null"))} there.");
            }
        }
    }

    private static bool Match(string a, string b) =>
        string.Equals(
            a.Replace("_", "", StringComparison.Ordinal), b.Replace("_", "", StringComparison.Ordinal), StringComparison.OrdinalIgnoreCase);

    private static MiningException Lacks(string name) =>
        MiningException.BadInput($"The record has no '{name}', which is a feature of the model. Give it a value, or null.");

    private static object? Search(IEnumerable<KeyValuePair<string, object?>> entries, string name) =>
        entries.FirstOrDefault(entry => Match(entry.Key, name)) is { Key: not null } found ? found.Value : throw Lacks(name);

    private static IEnumerable<KeyValuePair<string, object?>> EntriesOf(IDictionary entries) =>
        entries.Keys.OfType<string>().Select(key => KeyValuePair.Create(key, entries[key]));

    private object?[] ValuesOf(object record, Field[] fields) => Array.ConvertAll(fields, field => ValueOf(record, field.Name));

    private object? ValueOf(object record, string name) => record switch
    {
        IReadOnlyDictionary<string, object?> entries when entries.TryGetValue(name, out object? value) => value,
        IEnumerable<KeyValuePair<string, object?>> entries => Search(entries, name),
        IDictionary entries => Search(EntriesOf(entries), name),
        _ => (properties.GetOrAdd((record.GetType(), name), static key => key.Type.GetProperty(key.Name)
            ?? Array.Find(key.Type.GetProperties(), property => Match(property.Name, key.Name))) ?? throw Lacks(name)).GetValue(record),
    };
}
