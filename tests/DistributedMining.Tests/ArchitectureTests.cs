using System.Reflection;
using System.Xml.Linq;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests;

public class ArchitectureTests
{
    public static TheoryData<string, string> Layers => new()
    {
        { "Core", "" },
        { "Storage", "Core" },
        { "Formats", "Core Storage" },
        { "Sql", "Core" },
        { "Contracts", "Core" },
        { "Reports", "Core Contracts" },
        { "Engine", "Core Storage Formats Sql Contracts" },
        { "Jobs", "Core Storage Formats Sql Contracts Engine" },
        { "Grains", "Core Storage Formats Sql Contracts Engine Jobs Orleans" },
    };

    [Theory, MemberData(nameof(Layers))]
    public void References_point_down_only(string layer, string allowed)
    {
        string project = $"DistributedMining.{layer}";
        IEnumerable<string> declared = XDocument.Load(Path.Combine(ReferenceData.RepositoryRoot, "src", project, project + ".csproj"))
            .Descendants("ProjectReference").Select(reference => Path.GetFileNameWithoutExtension(reference.Attribute("Include").Value));
        IEnumerable<string> used = Assembly.Load(project).GetReferencedAssemblies().Select(assembly => assembly.Name).Concat(declared)
            .Select(name => name.StartsWith("Orleans", StringComparison.Ordinal) ? "Orleans"
                : name.StartsWith("DistributedMining", StringComparison.Ordinal) ? name.Split('.')[^1] : null);

        Assert.Empty(used.OfType<string>().Except(allowed.Split(' ')));
    }

    [Fact]
    public void The_web_project_is_a_layer_over_the_library_with_nothing_public()
    {
        Assembly web = Assembly.Load("DistributedMining.Web");

        Assert.Empty(web.ExportedTypes);
        Assert.DoesNotContain(web.GetReferencedAssemblies(), used => used.Name.Split('.')[^1] is "Grains" or "Jobs" or "Engine");
        Assert.DoesNotContain(Assembly.Load("DistributedMining").GetReferencedAssemblies(), used => used.Name == web.GetName().Name);
    }

    [Fact]
    public void Every_public_type_is_in_the_librarys_one_namespace()
    {
        IEnumerable<Type> types = Layers.Select(layer => $"DistributedMining.{layer[0]}").Append("DistributedMining")
            .SelectMany(name => Assembly.Load(name).ExportedTypes);

        Assert.DoesNotContain(types,
            type => type.Namespace != "DistributedMining" && !type.Namespace.StartsWith("OrleansCodeGen", StringComparison.Ordinal));
    }
}
