"""What stands at the site: from YAML to meshes, modules and circuits."""
