using System.Text.Json.Serialization.Metadata;
using DistributedMining.Core.Clustering;
using DistributedMining.Core.Encodings;
using DistributedMining.Core.Models;
using DistributedMining.Core.Serialization;
using DistributedMining.Storage;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Storage;

public class StoredSchemaTests
{
    // A job's record holds its result as bytes, so no field leads to it.
    private static readonly StoredSchema Schema = new(
        ProductTypes.Assemblies().SelectMany(assembly => assembly.GetTypes()).Where(ProductTypes.IsStored).Append(typeof(JobResult)));

    [Fact]
    public void Every_type_that_a_stored_one_holds_has_a_stored_name_of_its_own()
    {
        Type[] types = [.. Schema.Types, .. Schema.Enums];

        Assert.DoesNotContain(types, type => !ProductTypes.IsStored(type));
        Assert.Distinct(types.Select(ProductTypes.NameOf));
    }

    [Fact]
    public void The_stored_names_types_and_defaults_are_those_of_the_snapshot()
    {
        string snapshot = Path.Combine(ReferenceData.RepositoryRoot, "tests", "DistributedMining.Tests", "Storage", "stored-schema.txt");
        string[] expected = File.ReadAllLines(snapshot);
        string[] actual = [.. Schema.Describe().Concat(DescribeModels()).Order(StringComparer.Ordinal)];
        string[] lost = [.. expected.Except(actual)], added = [.. actual.Except(expected)];
        string[] unreadable = [.. added.Where(line => expected.Contains(line[..(line.IndexOf(':') + 1)]) && !line.Contains(" = "))];

        Assert.True(lost.Length == 0, $"Stores depend on these, which are gone or changed:\n{string.Join('\n', lost)}");
        Assert.True(unreadable.Length == 0, $"Earlier data lacks these fields, so they need defaults:\n{string.Join('\n', unreadable)}");
        Assert.True(added.Length == 0, $"Add these to {snapshot}:\n{string.Join('\n', added)}");
    }

    [Fact]
    public void Renaming_a_type_and_its_fields_keeps_the_values()
    {
        byte[] stored = Checksummed.Encode(new Before(7, "seven"), "key");

        After read = Checksummed.Decode<After>(stored, "key");

        Assert.Equal((7, "seven"), (read.Size, read.Caption));
    }

    [Fact]
    public void A_missing_field_takes_its_default_and_without_one_is_an_error()
    {
        byte[] stored = Checksummed.Encode(new Before(7, "seven"), "key");

        WithDefaults read = Checksummed.Decode<WithDefaults>(stored, "key");

        Assert.Equal((0.5, null, null, 0), (read.Share, read.Limit, read.Note, read.Tags.Count));
        Assert.Contains(
            "lacks its field 'total'", Assert.Throws<MiningException>(() => Checksummed.Decode<WithNumber>(stored, "key")).Message);
        Assert.Contains(
            "lacks its field 'unit'", Assert.Throws<MiningException>(() => Checksummed.Decode<WithText>(stored, "key")).Message);
    }

    [Fact]
    public void Nothing_is_stored_without_a_name()
    {
        Assert.Throws<InvalidOperationException>(() => Codec.EncodeStored(new Unnamed(1)));
        Assert.Contains(
            "its field Second needs", Record.Exception(() => Codec.EncodeStored(new HalfNamed(1, 2))).GetBaseException().Message);
    }

    private static IEnumerable<string> DescribeModels()
    {
        var resolver = new DefaultJsonTypeInfoResolver();
        (string Name, Type Type)[] documents =
            [("cluster model", typeof(ClusterDocument)), ("topic model", typeof(TopicDocument)), ("feature", typeof(Field)),
                ("feature encoder", typeof(EncoderDocument)), ("reduction", typeof(ReductionModel.ReductionDocument))];
        return documents.SelectMany(document => resolver.GetTypeInfo(document.Type, ModelJson.Options).Properties
            .Where(field => field.Get is not null).Select(
                field => $"JSON of a {document.Name}: {field.Name}{(field.IsRequired ? "" : " = default")}")
            .Append($"JSON of a {document.Name}:"));
    }

    [Stored("Sample")]
    private sealed record Before([Stored("count")] int Count, [Stored("label")] string Label);

    [Stored("Sample")]
    private sealed class After([Stored("count")] int size)
    {
        public int Size => size;

        [Stored("label")]
        public string Caption { get; init; }
    }

    [Stored("Sample")]
    private sealed record WithDefaults(
        [Stored("share", Default = 0.5)] double Share,
        [Stored("limit")] int? Limit,
        [Stored("note")] string? Note,
        [Stored("tags", DefaultsToEmpty = true)] IReadOnlyList<string> Tags);

    [Stored("Sample")]
    private sealed record WithNumber([Stored("total")] long Total);

    [Stored("Sample")]
    private sealed record WithText([Stored("unit")] string Unit);

    private sealed record Unnamed(int Value);

    [Stored("Sample")]
    private sealed record HalfNamed([Stored("first")] int First, int Second);
}
